"""The wavelet networks of Isfahani et al. 2020 and Zainuddin et al. 2009."""

"""The Cambridge model of Hovorka et al. 2004, on the values of Wilinska et al. 2010."""

"""The UVa/Padova models of 2008 and 2013."""

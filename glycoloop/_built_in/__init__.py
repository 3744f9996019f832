"""What the entry points name. These modules are found under the same names in a clone and in the
wheel, whose other modules are renamed; Python started in a clone takes the clone's."""

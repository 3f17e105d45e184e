"""Writers of standard formats. Each returns the bytes of one file."""

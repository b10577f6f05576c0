"""The Sphinx extensions that build the manual as a site, which needs no network to be read."""

"""The web page of `ultimax app`. It uses only the public names of the package."""

UPLOAD_MEGABYTES = 50

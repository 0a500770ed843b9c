"""One module or package for each kind of device, behind the interface in base.py."""

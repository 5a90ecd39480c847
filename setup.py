"""Only the C extensions are declared here; everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["csrc/build_cffi.py:single", "csrc/build_cffi.py:double"])

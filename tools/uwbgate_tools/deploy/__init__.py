"""Puts the library on a board through mpremote, and tests it there."""

from uwbgate_tools.deploy.install import Report, deploy

__all__ = ("Report", "deploy")

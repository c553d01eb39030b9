"""skfrac inside other forecasting frameworks, with a module for each.

Import the one you need, such as ``skfrac.adapters.mlforecast``. Only that loads its
framework, which the extra of the same name installs.
"""

"""Python imports this file as it starts, because `python -m mcx run` puts its folder first on PYTHONPATH.

Every Python that the program launches inherits the variable, so this file keeps to syntax that all versions accept.
"""

import os
import sys

_folder = os.path.dirname(__file__)
sys.path[:] = [entry for entry in sys.path if entry != _folder]
sys.path_importer_cache.pop(_folder, None)

# Another installation may have another NumPy or none, and could not load mcx's compiled modules.
if os.environ.get("MCX_RUN_PYTHON") == str(sys.hexversion) + " " + os.path.realpath(sys.prefix):
    # The folder above becomes a package of its own, so that mcx is not imported before the program asks for it.
    _package = sys.modules["_mcx_run"] = type(sys)("_mcx_run")
    _package.__path__ = [os.path.dirname(_folder)]
    __import__("_mcx_run.first_use").first_use.arrange()

# Run the sitecustomize that this one hides. If there is none, Python expects the ImportError and ignores it.
_this_module = sys.modules.pop("sitecustomize")
__import__("sitecustomize")

"""The manual as a site: `sphinx-build -W docs build/site`, with ultimax and its extra `docs`."""

from pathlib import Path

from sphinx.addnodes import pending_xref

import ultimax

project = "ultimax"
author = copyright = "The ultimax developers"
release = ultimax.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

# Only what GitHub renders too, so that the pages read the same there.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
# As on GitHub, "$5 and $6" is no formula.
myst_dmath_allow_space = myst_dmath_allow_digits = False

# In a docstring, `name` is code, and a link if it is a public name.
default_role = "py:obj"
add_function_parentheses = False
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
# The docstrings give the types in words, and often describe several arguments together.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ultimax {release}"
html_copy_source = False
# Quotation marks in docstrings are Python's own.
smartquotes = False


def unlink_folders(app, doctree):
    """A link to a folder of the source works in a clone. The site has only its words."""
    here = Path(doctree["source"]).parent
    for link in list(doctree.findall(pending_xref)):
        target = link["reftarget"]
        if link["reftype"] == "myst" and target.startswith("..") and (here / target).is_dir():
            link.replace_self(link.children)


def keep_colons(app, what, name, obj, options, lines):
    """Napoleon takes a property's words before a colon for its type, so give it an empty one."""
    if what == "property" and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("doctree-read", unlink_folders)

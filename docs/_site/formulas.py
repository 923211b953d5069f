"""Write formulas as MathML, which a browser draws with no script and no download."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def write_formula(translator: HTML5Translator, node: nodes.Element) -> None:
    try:
        translator.body.append(tex2mathml(node.astext(), isinstance(node, nodes.math_block)))
    except MathError as error:
        logging.getLogger(__name__).warning("bad formula: %s", error, location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))

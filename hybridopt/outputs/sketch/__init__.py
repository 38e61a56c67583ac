"""A quick stand-in for the part of matplotlib that a run's report uses.

Importing matplotlib and drawing five figures takes longer than a whole search. So each plot is
written once, for matplotlib's axes, and `style.sketched` hands it the axes of `axes.py` instead.
They note the calls, `layout.py` places everything, and `canvas.py` writes SVG or PNG. A plot that
makes any other call is drawn by matplotlib, as is every plot that a user asks for.
"""

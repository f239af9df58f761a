"""Make the paper's figures, each as CSV, PNG, PDF and SVG."""

import argparse

from .support.options import add_workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="a rerun resumes from here")
    parser.add_argument("--trials", type=int, default=10_000, metavar="N", help="channels for each point")
    add_workers(parser)


def execute(options: argparse.Namespace) -> int:
    from ..studies.figures import make_figures

    make_figures(options.output, options.trials, options.workers, options.scheduler)
    print(f"saved five result figures and four allocation diagrams in {options.output}")
    return 0

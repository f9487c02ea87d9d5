"""The command `pcm-tes reduce`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ..progress import task
from ..studies.ice_curves import ice_curves
from ..studies.reduction import reduce
from ..whole_file import whole_file
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("--output", required=True, metavar="SMALL.json", help="the reduced model")
    add("--plot", metavar="SMALL.png", help="also .svg or .pdf; beside the output by default")
    add("--input", metavar="PROFILE", help="a typical profile, to fit for its inlets and flows too")
    add("--buildings", metavar="RECORD.mo", help="a record for the Buildings library's Ice.Tank")
    add(
        "--energyplus", metavar="OBJECTS.idf", help="a ThermalStorage:Ice:Detailed, with its curves"
    )
    options.add_run_options(parser, with_profile=False)
    options.add_profile_options(parser)


def run(arguments: argparse.Namespace) -> None:
    output, record, objects = arguments.output, arguments.buildings, arguments.energyplus
    plot, read = (
        arguments.plot or output.removesuffix(".json") + ".png",
        [arguments.store, arguments.input],
    )
    options.check_outputs(output, plot, read)
    file = options.chosen_store(arguments)
    options.refuse_to_overwrite(
        [output, plot, record, objects], [*read, *file.store.origin.material_files]
    )
    passed_on = {key: value for key, value in vars(arguments).items() if key in options.RUN_OPTIONS}
    profile = arguments.input and options.chosen_profile(arguments, arguments.input)
    texts, curves = {}, None
    if record or objects:  # first, since they refuse most stores
        with task("Fitting the curves"):
            curves = ice_curves(file, profile=profile, **passed_on)
        if record:
            texts[record] = curves.buildings_record(Path(record).stem)
        if objects:
            texts[objects] = curves.energyplus_objects(Path(objects).stem)
    small = reduce(file, profile=profile, **passed_on)
    with ExitStack() as drafts:  # all files, or none
        for path, text in texts.items():
            drafts.enter_context(whole_file(path)).write_text(text, encoding="utf-8")
        with task("Drawing the plot"):
            small.plot(drafts.enter_context(whole_file(plot)))
        small.save(output)
    print(*filter(None, (small, curves)), sep="\n\n")
    print(f"Wrote {', '.join([output, *texts])} and {plot}.")

"""Ways to pack an FMU for position P1 of the scenario `brief`."""

import zipfile

import fmpy

# Each variable's value reference, causality and type, and then any further attributes. See model.c.
VARIABLES = {
    "P1.speed": (0, "input", "Real"),
    "P1.target_speed": (1, "input", "Real"),
    "P1a.stage": (10, "output", "Integer"),
}
CO_SIMULATION = '<CoSimulation modelIdentifier="model"/>'


def description(variables=VARIABLES, version=2, token="sound", interface=CO_SIMULATION):
    elements = []
    for name, (reference, causality, kind, *more) in variables.items():
        head = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        head += ' variability="fixed"' if causality == "parameter" else ' variability="discrete"'
        if version == 2:
            elements.append(f"<ScalarVariable {head}><{kind} {' '.join(more)}/></ScalarVariable>")
        else:
            elements.append(f"<{kind} {head}>{''.join(more)}</{kind}>")
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="m" guid="{token}" instantiationToken="{token}">'
        f"{interface}<ModelVariables>{''.join(elements)}</ModelVariables><ModelStructure/></fmiModelDescription>"
    )


def pack(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def files_of(binary=b"no program", version=2, **keywords):
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    return {
        "modelDescription.xml": description(version=version, **keywords),
        f"binaries/{platform}/model{fmpy.sharedLibraryExtension}": binary,
    }

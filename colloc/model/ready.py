"""Ready models by name."""

from colloc import plugins
from colloc.errors import InputError, unknown
from colloc.model.definition import Model


def ready_model(name: object, place: str) -> Model:
    """The model that an installed package offers. Case is ignored, and - stands for _."""
    models: dict[str, Model] = plugins.offered(plugins.MODELS)
    if not isinstance(name, str):
        raise InputError(f'{place}: expected the name of a model, such as "seir", not {name!r}.')
    for known, model in models.items():
        if _plain(known) == _plain(name):
            return model
    raise unknown(place, "model", name, models)


def _plain(name: str) -> str:
    return name.strip().casefold().replace("-", "_")

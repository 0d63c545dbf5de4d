"""The body of an upload, whether a request or a job is to learn it."""

from app.readers.file import Reading
from app.settings import Settings
from app.uploading import Plan
from app.web.bodies import Body
from app.web.events import ManyEventsFields, gather
from solver import Recipe


class Upload(ManyEventsFields, Recipe):
    pass


def read_upload(body: Body, settings: Settings) -> tuple[Plan, Reading]:
    """The request's options go over those that came with its events."""
    fields, files = body.parse(Upload)
    reading = gather(fields.events, fields, files, settings)
    reading.events = reading.distinct_events()
    given = {option: getattr(fields, option) for option in Recipe.model_fields.keys() & fields.model_fields_set}
    recipe = reading.recipe.model_copy(update=given)
    return Plan(recipe=recipe, calibration=reading.calibration if recipe == reading.recipe else None), reading

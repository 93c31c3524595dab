from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from engine.findings import listed
from engine.formats import Source
from engine.formats.source import READ_CHOICES, SUFFIXES
from studies.web.forms import Form, note_field


def as_sources(files: list[UploadedFile]) -> list[Source]:
    return [Source(file.name or "upload", file.read()) for file in files]


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = _FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Source]:
        clean_one = super().clean
        return as_sources([clean_one(file, initial) for file in data or [None]])


class UploadForm(Form):
    name = forms.CharField(
        label="Case", max_length=100, help_text="A new name, or an existing one for its next revision."
    )
    uploads = FilesField(
        label="Files",
        allow_empty_file=True,
        help_text=f"A network, case tables, outage data and hourly loads: {listed(SUFFIXES, 12)}.",
    )
    note = note_field("Note", "What these files are, or what changed.")
    start_date = forms.DateField(
        required=False, widget=forms.DateInput({"type": "date"}), help_text="The first day of loads numbered by hour."
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, (meaning, choices) in READ_CHOICES.items():
            offered = [("", "as the files show"), *((choice, choice) for choice in choices)]
            self.fields[name] = forms.ChoiceField(choices=offered, required=False, help_text=f"{meaning.capitalize()}.")

    def basic(self) -> list[forms.BoundField]:
        return list(self)[:3]

    def advanced(self) -> list[forms.BoundField]:
        return list(self)[3:]

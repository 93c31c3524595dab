"""Form parts that several subjects use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms

from engine import CaseError
from engine.methods.declaration import Method, Setting
from studies.errors import Refused


class Form(forms.Form):
    template_name = "parts/form.html"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.label_suffix = ""
        self.findings: tuple[Any, ...] = ()

    @contextmanager
    def showing_refusals(self) -> Iterator[None]:
        """Turn what an action refuses into this form's errors, so that the user's entries stay on the page."""
        try:
            yield
        except CaseError as fault:
            self.findings = fault.findings
        except Refused as fault:
            self.add_error(None, str(fault))


def note_field(label: str, help_text: str = "", *, required: bool = False) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, widget=forms.Textarea({"rows": 2}))


def _setting_field(setting: Setting) -> forms.Field:
    label = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
    common: dict[str, Any] = {"label": label, "help_text": setting.help, "initial": setting.default, "required": False}
    if setting.choices:
        return forms.ChoiceField(choices=[(choice, choice) for choice in setting.choices], **common)
    if setting.kind is bool:
        return forms.ChoiceField(choices=[(True, "yes"), (False, "no")], **common)
    return forms.CharField(widget=forms.TextInput({} if setting.kind is str else {"inputmode": "decimal"}), **common)


class SettingsForm(Form):
    """The fields that a method declares. Its own `Setting.parse` judges them, as it does for the API."""

    template_name = "parts/settings_form.html"

    def __init__(self, method: Method, *args: Any, **options: Any) -> None:
        super().__init__(*args, prefix=method.name, **options)
        self.method = method
        self.fields = {setting.name: _setting_field(setting) for setting in method.settings}

    def clean(self) -> dict[str, Any]:
        for setting in self.method.settings:
            try:
                self.cleaned_data[setting.name] = setting.parse(self.cleaned_data.get(setting.name))
            except ValueError as wanted:
                self.add_error(setting.name, f"It must be {wanted}.")
        return self.cleaned_data

    def basic(self) -> list[forms.BoundField]:
        return [self[setting.name] for setting in self.method.settings if not setting.advanced]

    def advanced(self) -> list[forms.BoundField]:
        return [self[setting.name] for setting in self.method.settings if setting.advanced]

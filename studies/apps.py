from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class StudiesConfig(AppConfig):
    name = "studies"
    verbose_name = "Gridledger"

    def ready(self) -> None:
        from studies.audit import triggers
        from studies.service.database import copy_before_upgrade

        pre_migrate.connect(copy_before_upgrade, sender=self)
        pre_migrate.connect(triggers.before_migrations, sender=self)
        post_migrate.connect(triggers.after_migrations, sender=self)

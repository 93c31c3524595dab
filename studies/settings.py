"""Django's settings. What an installation may change comes from the environment; docs/deployment.md lists it."""

import os
from datetime import timedelta
from pathlib import Path

from engine.parallel import available_cores
from engine.version import __version__
from studies import home

PACKAGE = Path(__file__).resolve().parent
HOME = home.data_folder()

DEBUG = False
SECRET_KEY = home.secret_key(HOME)
ALLOWED_HOSTS = home.names("GRIDLEDGER_HOSTS", "127.0.0.1,localhost,[::1]")
DATABASES = {"default": home.database(HOME)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
ROOT_URLCONF = "studies.urls"
TIME_ZONE = os.environ.get("GRIDLEDGER_TIME_ZONE", "UTC")
USE_I18N = False

INSTALLED_APPS = [
    "studies",  # before django_q, whose qcluster command it extends
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "django_htmx",
    "django_q",
    "django_tables2",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "studies.service.middleware.LoginRequired",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "studies.web.middleware.GuardMiddleware",
    "axes.middleware.AxesMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A checkout keeps its templates at the top; a wheel carries them inside this package.
        "DIRS": [] if (PACKAGE / "templates").is_dir() else [PACKAGE.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["studies.templatetags.gridledger"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "studies.web.access.rights_context",
            ],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "login"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]

AUTHENTICATION_BACKENDS = ["studies.accounts.backends.LoginLimit", "django.contrib.auth.backends.ModelBackend"]
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_VERBOSE = False
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"

if os.environ.get("GRIDLEDGER_HTTPS") == "1":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

if OIDC_RP_CLIENT_ID := os.environ.get("GRIDLEDGER_OIDC_CLIENT_ID"):
    INSTALLED_APPS.append(home.optional_package("mozilla_django_oidc", "sso"))
    AUTHENTICATION_BACKENDS.append("studies.accounts.single_sign_on.KnownUsersOnly")
    OIDC_RP_CLIENT_SECRET = home.required("GRIDLEDGER_OIDC_CLIENT_SECRET")
    OIDC_OP_AUTHORIZATION_ENDPOINT = home.required("GRIDLEDGER_OIDC_AUTHORIZATION_URL")
    OIDC_OP_TOKEN_ENDPOINT = home.required("GRIDLEDGER_OIDC_TOKEN_URL")
    OIDC_OP_USER_ENDPOINT = home.required("GRIDLEDGER_OIDC_USERINFO_URL")
    OIDC_OP_JWKS_ENDPOINT = home.required("GRIDLEDGER_OIDC_JWKS_URL")
    OIDC_RP_SIGN_ALGO, OIDC_USE_PKCE, OIDC_CREATE_USER, OIDC_TIMEOUT = "RS256", True, False, 20
    LOGIN_REDIRECT_URL_FAILURE = "/login/?refused=1"

# Threads of one run, the longest that a run may take, and the silence after which its worker counts as dead.
RUN_THREADS = home.whole_number("GRIDLEDGER_THREADS", available_cores())
RUN_TIME_LIMIT_SECONDS = home.whole_number("GRIDLEDGER_TIME_LIMIT_SECONDS", 24 * 3600)
RUN_STALE_SECONDS = home.whole_number("GRIDLEDGER_STALE_SECONDS", 60)
RUN_ATTEMPTS = 3
WORKERS = home.whole_number("GRIDLEDGER_WORKERS", 2)
_TASK_SECONDS = min(RUN_TIME_LIMIT_SECONDS + 60, 2**31 - 1)  # the most that django-q2's alarm signal takes

# Our own rows hold status and retries. These settings keep django-q2 from retrying, and its prefetch to two tasks.
Q_CLUSTER = {
    "name": "gridledger",
    "orm": "default",
    "broker_class": "studies.service.broker.Broker",
    "workers": WORKERS,
    "timeout": _TASK_SECONDS,
    "retry": 4 * _TASK_SECONDS,
    "queue_limit": 1,
    "ack_failures": True,
    "max_attempts": 1,
    "recycle": 1,
    "save_limit": -1,
    "scheduler": False,
    "guard_cycle": 0.2,
    "log_level": "WARNING",
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "studies.accounts.tokens.TokenAuthentication",
        "rest_framework.authentication.BasicAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["studies.api.access.HasRight"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "studies.api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "studies.api.errors.handle",
    "URL_FORMAT_OVERRIDE": None,
    "DEFAULT_METADATA_CLASS": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Gridledger",
    "VERSION": __version__,
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "SERVE_INCLUDE_SCHEMA": False,
    "POSTPROCESSING_HOOKS": ["studies.api.errors.document_errors"],
}
DJANGO_TABLES2_TEMPLATE = "parts/table.html"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "django-q": {"handlers": ["stderr"], "propagate": False}},
}

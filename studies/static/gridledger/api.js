const browser = document.getElementById("api-browser");
SwaggerUIBundle({
  domNode: browser,
  url: browser.dataset.schema,
  validatorUrl: null,
  docExpansion: "list",
  defaultModelsExpandDepth: -1,
  requestInterceptor: (request) => ({ ...request, headers: { ...request.headers, "X-CSRFToken": browser.dataset.csrf } }),
});

// The switch between units and money. The choice is kept in a cookie, from which the server draws every page.

const remember = (measure) => {
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is missing from older browsers.
  document.cookie = `measure=${measure}; path=/; max-age=31536000; samesite=strict`;
};

// An address may name a measure, so that a link shows everyone the same numbers. That counts as a choice too.
const address = new URL(location.href);
if (address.searchParams.has("measure")) remember(address.searchParams.get("measure"));

for (const link of document.querySelectorAll("#measure a"))
  link.addEventListener("click", (event) => {
    event.preventDefault();
    remember(link.getAttribute("data-measure"));
    address.searchParams.delete("measure");
    history.replaceState(null, "", address);
    location.reload();
  });

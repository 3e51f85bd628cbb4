// Fetches the page again every two seconds and swaps in its content. The server has escaped all text.
async function refresh() {
  const offline = document.getElementById("offline");
  try {
    const isInUse = !getSelection().isCollapsed || document.querySelector(".design:hover");
    if (!document.hidden && !isInUse) {
      const response = await fetch(location.pathname);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const main = page.querySelector("main");
      for (const open of document.querySelectorAll("details[open]")) {
        page.getElementById(open.id)?.setAttribute("open", "");
      }
      const focused = document.activeElement.id;
      if (main) document.querySelector("main").replaceWith(main);
      if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
      offline.hidden = Boolean(main);
    }
  } catch {
    offline.hidden = false;
  }
  setTimeout(refresh, 2000);
}
setTimeout(refresh, 2000);

// A link names its comment in the fragment, which the server never sees.
function follow() {
  const id = /^#commentevent-(?:[\w-]+_)?([\w-]+)$/.exec(location.hash)?.[1];
  if (!id) return;
  const here = new URL(location), ways = document.querySelectorAll("input[name=next], a[href*='/sign-in/oidc?']");
  // Carry it through signing in.
  for (const way of ways) {
    if (way.href && !way.href.includes("%23")) way.href += encodeURIComponent(location.hash);
    if (way.value && !way.value.includes("#")) way.value += location.hash;
  }
  // Ask for the page that holds it.
  if (!ways.length && !document.getElementById(location.hash.slice(1)) && here.searchParams.get("focus") !== id) {
    here.searchParams.set("focus", id);
    here.searchParams.delete("replies");
    location.replace(here);
  }
}
follow();
addEventListener("hashchange", follow);

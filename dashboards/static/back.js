// Gives a way back from every jump within a page. The link undoes the last jump, as the browser's own button does.
"use strict";

const backLink = document.getElementById("back");
const jumpedFrom = [];

function rememberPlace() {
  jumpedFrom.push({ top: scrollY, address: location.hash });
  backLink.hidden = false;
}

document.addEventListener("click", (event) => {
  const link = event.target.closest('a[href^="#"]');
  if (link !== backLink) {
    if (link) rememberPlace();
    return;
  }
  event.preventDefault();
  const { top, address } = jumpedFrom.pop();
  history.replaceState(null, "", address || location.pathname + location.search);
  scrollTo({ top });
  backLink.hidden = !jumpedFrom.length;
}, { capture: true });

// Lets the reader choose which cut is plotted. The address holds the choice as #cut=12, so a link can point at a cut.
"use strict";

const cutChoice = document.getElementById("cut-choice");
const wholeWay = document.getElementById("cut-whole");

function remarksOn(view) {
  const concerns = (event) => event.cut === view.cut || event.other === view.cut;
  const remarks = [
    ...data.safety_events.filter(concerns).map((event) => `At ${event.time_s.toFixed(1)} s, ${event.text}.`),
    ...data.passes.filter((pass) => pass.cut === view.cut && pass.stalled).map((pass) => `It stalled in ${pass.position}.`),
  ];
  if (view.no_hump) remarks.push("This cut may not be humped: the locomotive takes it to its track. That trip is timed and not rolled, so it has no curve.");
  else if (!view.actual) remarks.push("The record ends before this cut reached the crest, so only its plan is drawn.");
  else if (view.actual.speed_mps.some((speed) => speed < 0)) {
    remarks.push("It rolled back, drawn as a negative speed. Stages and circuits are as it first saw them.");
  }
  if (view.rolled_to !== view.track) {
    remarks.push(`The devices are those on the way to track ${view.rolled_to}; the plan was for track ${view.track}.`);
  }
  return remarks;
}

function showChosenCut() {
  const index = cutChoice.selectedIndex, view = data.cuts[index];
  document.getElementById("cut-title").textContent = cutChoice.options[index].text;
  document.getElementById("cut-previous").disabled = index === 0;
  document.getElementById("cut-next").disabled = index === data.cuts.length - 1;
  document.getElementById("cut-remarks").replaceChildren(
    ...remarksOn(view).map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );
  for (const row of document.querySelectorAll("tr[data-cut]")) {
    row.classList.toggle("chosen", row.dataset.cut === cutChoice.value);
  }
  document.querySelector("#cut figure").hidden = wholeWay.disabled = view.no_hump;
  if (!view.no_hump) drawCut(view, wholeWay.checked);
}

function chooseCut(cut) {
  cutChoice.value = cut;
  history.replaceState(null, "", `#cut=${cut}`);
  showChosenCut();
}

function goToCut(cut) {
  chooseCut(cut);
  document.getElementById("cut").scrollIntoView();
}

// A click on a row or on a point is no link, so the place that it leaves is remembered here.
function jumpToCut(cut) {
  rememberPlace();
  goToCut(cut);
}

function followAddress() {
  const cut = Number(/^#cut=(\d+)$/.exec(location.hash)?.[1]);
  const known = data.cuts.some((view) => view.cut === cut);
  if (known) goToCut(cut);
  return known;
}

cutChoice.addEventListener("change", () => chooseCut(cutChoice.value));
wholeWay.addEventListener("change", showChosenCut);
for (const [id, step] of [["cut-previous", -1], ["cut-next", 1]]) {
  document.getElementById(id).addEventListener("click", () => chooseCut(data.cuts[cutChoice.selectedIndex + step].cut));
}
document.addEventListener("click", (event) => {
  const link = event.target.closest('a[href^="#cut="]'), row = event.target.closest("tr[data-cut]");
  if (link) {
    if (link.hash === location.hash) followAddress(); // The address will not change, so no event would come.
  } else if (row && getSelection().isCollapsed && !event.target.closest("a")) {
    jumpToCut(row.dataset.cut);
  }
});
addEventListener("hashchange", followAddress);
// Wait until the plots above have their height, because that decides how far to scroll.
addEventListener("DOMContentLoaded", () => followAddress() || showChosenCut());

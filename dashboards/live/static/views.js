// Decides which view is shown. The address holds the choice: #usual, #operator, or #operator=U1,M1 for one operator's
// positions.

class Views {
  #desk = "#operator"; // The operator's view to which `toggle` returns.

  constructor({ advised }) {
    this.advised = advised;
    Object.assign(byId("view"), { hidden: !advised, onclick: () => this.toggle() });
  }

  get chosen() {
    return this.advised && location.hash !== "#usual" ? "operator" : "usual";
  }

  // The names of the positions that the address chooses. An empty list means all of them.
  get names() {
    const decode = (text) => new URLSearchParams(`name=${text.replace(/[+&]/g, encodeURIComponent)}`).get("name");
    return [...new Set((/^#operator=(.*)/.exec(location.hash)?.[1] ?? "").split(",").map((text) => decode(text).trim()).filter(Boolean))];
  }

  toggle() {
    if (!this.advised) return;
    if (this.chosen === "usual") return location.replace(this.#desk);
    this.#desk = location.hash || "#operator";
    location.replace("#usual");
  }

  showUsual() {
    if (this.chosen !== "usual") this.toggle();
  }

  show() {
    document.body.classList.toggle("operator", this.chosen === "operator");
    setText("view", this.chosen === "operator" ? "Usual view" : "Operator's view");
  }
}

// Paper is white, so print in the light theme. Browsers differ in which event they send.
(() => {
  const { dataset } = document.documentElement;
  const printing = matchMedia("print");
  const forPaper = () => (dataset.theme = "light");
  const forScreen = () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    dataset.theme = dataset.mode === "auto" ? system : dataset.mode;
  };
  addEventListener("beforeprint", forPaper);
  addEventListener("afterprint", forScreen);
  printing.addEventListener("change", () => (printing.matches ? forPaper() : forScreen()));
})();

// On a phone each list of contents is a dialog, which would cover the section that was chosen.
addEventListener("click", ({ target }) => target.closest("a[href]")?.closest("dialog")?.close());

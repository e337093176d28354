// Sets the maths, draws the sliders and starts reveal.js. `deckReady` resolves when all is done.
window.deckReady = (async () => {
  await new Promise((resolve) => {
    window.MathJax = {
      // Without `noundefined`, a mistyped macro is an error that the browser check can see.
      tex: { packages: { "[-]": ["noundefined"] }, processEnvironments: false },
      options: { enableMenu: false, menuOptions: { settings: { inTabOrder: false } } },
      startup: { pageReady: () => MathJax.startup.defaultPageReady().then(resolve) },
    };
  });
  // The speaker's window lacks the style that hides this copy of each formula.
  document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
  await Promise.all(["1em", "italic 1em", "600 1em"].map((face) => document.fonts.load(`${face} Slides`)));

  for (const plot of document.querySelectorAll(".plot")) {
    const { data, layout } = JSON.parse(plot.dataset.plot);
    const [{ steps, active, currentvalue }] = layout.sliders;
    const control = document.createElement("label");
    control.innerHTML = `<input type="range" max="${steps.length - 1}" value="${active}"><span></span>`;
    plot.after(control);
    const [range, words] = control.children;
    // Slides that are not showing have no size, so work it out from the number of columns.
    const width = Math.min(1000, 1120 / plot.closest(".columns").children.length);
    const font = { ...layout.font, size: 18 };
    const title = { ...layout.title, font };
    const look = { ...layout, sliders: [], width, height: 400, font, title };
    await Plotly.newPlot(plot, data, look, { staticPlot: true });
    range.draw = () => {
      words.textContent = currentvalue.prefix + steps[range.value].label;
      return Plotly.update(plot, ...structuredClone(steps[range.value].args));
    };
    range.onpointerup = () => range.blur(); // Give the keys back to the slides.
    await range.draw();
  }

  const times = [...document.querySelectorAll("section")].map((slide) => Number(slide.dataset.timing));
  await Reveal.initialize({
    width: 1280,
    height: 720,
    margin: 0,
    maxScale: 4,
    center: false,
    controls: false,
    hash: true, // Counted from 0: otherwise the speaker's window sends the deck back a slide.
    transition: "none",
    scrollActivationWidth: null,
    pdfSeparateFragments: false,
    pdfMaxPagesPerSlide: 1,
    totalTime: times.reduce((sum, time) => sum + time),
    plugins: [RevealNotes],
  });

  // The speaker's window shows two more copies of the deck, in frames. Their sliders and the class's
  // move together, by messages, since pages that are opened from the disk can share nothing else.
  const ranges = [...document.querySelectorAll(".plot + label input")];
  const inPreview = Reveal.isSpeakerNotes();
  document.body.classList.toggle("preview", inPreview);
  let speaker;
  const copies = () => (inPreview ? [parent.opener] : Array.from({ length: speaker?.length }, (_, i) => speaker[i]));
  const tell = (copy) => copy?.postMessage({ sliders: ranges.map(({ value }) => value) }, "*");
  const share = () => copies().forEach(tell);
  for (const range of ranges) range.oninput = () => (range.draw(), share());
  const nudge = (by) => {
    for (const range of by ? Reveal.getCurrentSlide().querySelectorAll("input") : []) {
      range.stepUp(by);
      range.oninput();
    }
  };
  addEventListener("keydown", ({ key }) => nudge({ "[": -1, "]": 1 }[key]));
  addEventListener("message", ({ data, source }) => {
    if (source?.top.opener === window) speaker = source.top;
    if (data.joined) tell(source);
    if (data.sliders) {
      for (const [i, range] of ranges.entries()) {
        if (range.value === data.sliders[i]) continue;
        range.value = data.sliders[i];
        range.draw();
      }
      if (!inPreview) copies().filter((copy) => copy !== source).forEach(tell);
    }
    // The speaker's window hands its keys to the first frame, by their codes.
    if (inPreview && /"triggerKey"/.test(data)) nudge({ 219: -1, 221: 1 }[JSON.parse(data).args[0]]);
  });
  if (inPreview) parent.opener?.postMessage({ joined: true }, "*");

  Reveal.registerKeyboardShortcut("[ , ]", "Move a slider");
  Reveal.addKeyBinding({ keyCode: 80, key: "P", description: "Lay out for printing" }, () =>
    open(`${location.pathname}?print-pdf`),
  );
})();

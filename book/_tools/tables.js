// Runs in a loaded page with everything unfolded. Returns the tables that their boxes cut off.
async () => {
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); // They shrink.
  const edge = Math.min(innerWidth, document.querySelector("article")?.getBoundingClientRect().right);
  return [...document.querySelectorAll("article table")]
    .filter((table) => {
      const [own, box] = [table, table.parentElement].map((part) => part.getBoundingClientRect());
      return table.checkVisibility() && own.right > Math.min(box.right, edge) + 3;
    })
    .map((table) => table.textContent.trim().replace(/\s+/g, " ").slice(0, 100));
}

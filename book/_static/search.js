// Put first what a query names: a part of the library, or a term of the glossary. Then come the
// sections that use its words most, and last Sphinx's own results, which also know code and parts
// of words. BOOK comes from _ext/search.py.
(() => {
  // The words that make a question of a topic.
  const ASKING = new Set(
    `${stopwords.join(" ")} what whats how why when where which who do does did can could should
    would i me my we our you your am has have an about from between vs versus so get use using mean
    means meaning define definition explain explained stand work works calculate compute`.split(/\s+/),
  );
  // These apply what other pages teach.
  const applied = ({ page, place }) => place.startsWith("Replication:") || page.includes("/api");
  // These repeat what other sections teach.
  const ECHOES = /^(Glossary|Bibliography|Notation)|> (Exercises|Check yourself|Further reading|Summary)$/;

  const stemmer = new Stemmer();
  const words = (text) =>
    splitQuery(text.normalize("NFD").toLowerCase().replace(/['’](s\b)?|\p{Mark}/gu, ""));
  const topic = (text) => words(text).filter((word) => !ASKING.has(word) && !/^\d\d?$/.test(word));
  const stems = (text) =>
    topic(text).map((word) => stemmer.stemWord(word.replace(/(?<=...)iz(?=e|ing|ation)/, "is")));
  const within = (some, all) => some.every((word) => all.includes(word));
  const escape = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  // A result is [page, title, anchor, description, score, file].
  const result = ({ page, place, anchor, meaning = "" }) =>
    [page, escape(place), anchor && `#${anchor}`, escape(meaning), 0, ""];

  // "tq.data.returns" or "rolling_forecast(model)". A bare word may as well be a topic.
  function objects(query) {
    const name = query.toLowerCase().match(/\b(?:tq|tailquant)\.[\w.]*\w|\w+[._][\w.]*\w|\w+(?=\(\))/);
    const path = `.${name?.[0] ?? query.trim().toLowerCase()}`.replace(/^\.tq\./, ".tailquant.");
    const last = path.split(".").at(-1);
    const ends = (end) => ([, title]) => `.${title.toLowerCase()}`.endsWith(end);
    const depth = ([, title]) => title.split(".").length;
    const found = Search.performObjectSearch(last, new Set()).filter(ends(`.${last}`));
    found.sort((a, b) => ends(path)(b) - ends(path)(a) || depth(a) - depth(b));
    return name ? [found, []] : [[], found.filter((object) => depth(object) <= 3).slice(0, 2)];
  }

  // A name, or several names of one entry, as in "Kupiec POF test". A part of a name will do, as in
  // "pinball", unless it is as common as "test".
  function named(asked) {
    const entries = (fits) => BOOK.named.filter(({ names }) => fits(names.map(stems)));
    const whole = entries((all) => all.some((name) => within(asked, name) && within(name, asked)));
    const part = entries((all) => all.some((name) => within(asked, name)));
    const mixed = entries(
      (all) => within(asked, all.flat()) && all.some((name) => within(name, asked)),
    );
    return [whole, part, mixed].find(({ length }) => length && length <= 3) ?? [];
  }

  // The best section of each page, by Okapi BM25. A heading or a name counts for several uses,
  // and a section gains if the rest of its page uses the words too.
  function sections(asked) {
    const places = BOOK.places.map((place) => ({ ...place, size: 0, uses: asked.map(() => 0) }));
    for (const [word, list] of BOOK.uses) {
      const which = asked.indexOf(stems(word)[0]);
      for (let i = 0; i < list.length; i += 2) {
        places[list[i]].size += list[i + 1];
        if (which >= 0) places[list[i]].uses[which] += list[i + 1];
      }
    }
    const usual = places.reduce((sum, { size }) => sum + size, 0) / places.length;
    // A word that the book never uses must not hide the results for the others.
    const rarity = asked.map((_, i) => {
      const users = places.filter(({ uses }) => uses[i]).length;
      return users ? Math.log(1 + places.length / users) : 1;
    });
    const onPage = new Map(places.map(({ page }) => [page, asked.map(() => 0)]));
    for (const { page, uses } of places) uses.forEach((count, i) => (onPage.get(page)[i] += count));
    const total = (shares) => shares.reduce((sum, share, i) => sum + share * rarity[i], 0);
    const saturated = (counts, half) => total(counts.map((count) => count / (count + half)));
    for (const place of places) {
      const [title, heading] = [place.place.split(" > ")[0], place.place.split(" > ").at(-1)].map(stems);
      const names = BOOK.named
        .filter((entry) => entry.place === place.place)
        .flatMap((entry) => entry.names.map(stems).filter((name) => within(name, asked)))
        .flat();
      const weights = asked.map(
        (word, i) =>
          place.uses[i] / (0.5 + (0.5 * place.size) / usual) +
          3 * title.includes(word) + 5 * heading.includes(word) + 5 * names.includes(word),
      );
      place.covered = total(weights.map(Boolean)) / total(asked.map(() => 1));
      place.score = place.covered * (saturated(weights, 2) + saturated(onPage.get(place.page), 10) / 2);
      if (applied(place) && !within(asked, title)) place.score *= 0.8;
      if (ECHOES.test(place.place)) place.score /= 2;
    }
    const found = places.filter(({ covered }) => covered > 0.4).sort((a, b) => b.score - a.score);
    return found.filter((place) => place === found.find(({ page }) => page === place.page));
  }

  const parse = Search._parseQuery;
  Search._parseQuery = (query) => [query, ...parse(topic(query).join(" ") || query).slice(1)];

  const search = Search._performSearch;
  Search._performSearch = (query, ...rest) => {
    // Sphinx looks words up in plain objects, where it would find every object's "constructor".
    const bare = { __proto__: null, hasOwnProperty: Object.prototype.hasOwnProperty };
    for (const index of ["terms", "titleterms"]) Object.setPrototypeOf(Search._index[index], bare);

    const asked = [...new Set(stems(query))];
    const [meant, namesakes] = objects(query);
    const [names, uses] = asked.length ? [named(asked), sections(asked)] : [[], []];
    const [best, ...more] = [...names, ...uses].map(result);
    const ours = [...meant, best, ...namesakes, ...more].filter(Boolean);
    const others = search(query, ...rest).reverse().filter(
      ([page, , , isObject]) => isObject || !ours.some((listed) => listed[0] === page),
    );
    const all = [...ours, ...others];
    const same = (a, b) => a[0] === b[0] && (a[1] === b[1] || a[2] === b[2]);
    // Sphinx shows the last result first.
    return all.filter((a) => a === all.find((b) => same(a, b))).reverse();
  };
})();

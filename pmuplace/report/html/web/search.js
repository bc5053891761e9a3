// Finds buses by id, by the ids joined into them, by name or by substation.

// The positions of the matches, best first: an exact id, an id's start, then any of the title.
function findBuses(buses, typed) {
  const wanted = typed.toLowerCase();
  const ranks = [[], [], [], []];
  buses.forEach((bus, position) => {
    if (!bus) return;
    const ids = bus.ids.map((id) => id.toLowerCase());
    const rank = [
      bus.ids.includes(typed),
      ids.includes(wanted) || ids.includes(wanted.replace(/^bus /, "")),
      ids.some((id) => id.startsWith(wanted)),
      bus.title.toLowerCase().includes(wanted),
    ].indexOf(true);
    ranks[rank]?.push(position);
  });
  return ranks.flat();
}

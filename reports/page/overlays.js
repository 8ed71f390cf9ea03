// What is drawn on the network. An overlay has a legend, may name the routers to
// close in on, and draws shapes under and over the routers, with notes beside them.

const sample = (kind, style) => svg('path', {class: kind, style, d: 'M5 7h14'});

function cross({x, y}, size = 6) {
  const d = `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`;
  return [svg('path', {class: 'halo', d}), svg('path', {class: 'cross', d})];
}
const failedLegend = () => [cross({x: 12, y: 7}, 4), 'failed'];
const stop = ({x, y}, size) => svg('rect', {class: 'solid dropped', x: x - size, y: y - size, width: 2 * size, height: 2 * size, rx: 1});

// damage draws what failed.
function damage(map, {links = [], routers = []}) {
  const down = [...map.links.values()].filter(link => links.includes(link.name) || routers.includes(link.a) || routers.includes(link.b));
  const cut = down.filter(link => links.includes(link.name));
  const points = [...cut.map(link => map.clearSpot(link)), ...routers.map(name => map.at(name))];
  return {
    under: down.map(link => [
      svg('path', {class: 'halo', style: 'stroke-width: 2.5', d: line(...map.course(link))}),
      svg('path', {class: 'broken', d: line(...map.course(link))})]),
    over: points.map(point => cross(point)),
    marks: points,
    strong: [...routers, ...cut.flatMap(link => [link.a, link.b])],
  };
}

// arrows draws each hop to the right of its link, and further out each time it is taken again.
function arrows(map, routers, kindOf) {
  const taken = new Map();
  return routers.slice(1).map((to, i) => {
    const hop = JSON.stringify([routers[i], to]), times = taken.get(hop) ?? 0;
    taken.set(hop, times + 1);
    if (times > 1) return null;
    const a = map.at(routers[i]), b = map.at(to), right = 4.5 + 6 * times, pixel = 1 / (distance(a, b) || 1);
    const head = [along(a, b, 0.66 + 6 * pixel, right), along(a, b, 0.66 - 5 * pixel, right + 5.5), along(a, b, 0.66 - 5 * pixel, right - 5.5)];
    return svg('g', {class: `hop ${kindOf(hop)}`},
      svg('path', {class: `stroke ${kindOf(hop)}`, d: line(along(a, b, 3 * pixel, right), along(a, b, 1 - 3 * pixel, right))}),
      svg('path', {class: 'solid', d: `${line(...head)}Z`}));
  });
}

// flowOverlay shows a failure, and one flow's paths if there is one.
function flowOverlay(failure, flow, restored) {
  const before = flow?.path_before ?? [], after = flow?.path_after ?? [], loop = flow?.loop ?? [];
  const laps = new Set(loop.slice(1).map((to, i) => JSON.stringify([loop[i], to])));
  const looped = flow?.outcome === 'looped';
  return {
    closeUp: [...before, ...after, ...loop, ...(flow ? failure.routers ?? [] : [])],
    legend: [
      [failedLegend()[0], restored ? 'came back' : 'failed'],
      flow && [sample('before'), 'path before'],
      flow && [sample(`stroke ${flow.outcome}`), 'path after'],
      flow?.outcome === 'dropped' && [stop({x: 12, y: 7}, 5), 'dropped here'],
      laps.size && [sample('stroke lap looped'), looped ? 'loop' : 'transient loop'],
    ],
    draw(map) {
      const {under, over, marks, strong} = damage(map, failure);
      if (!flow) return {under, over, marks, strong};
      const last = map.at(after.at(-1) ?? flow.src), notes = [];
      if (flow.outcome === 'dropped') {
        over.unshift(stop(last, 7));
        notes.push({at: last, text: 'dropped', kind: 'tinted dropped', always: true});
      }
      if (laps.size) notes.push({at: along(map.at(loop[0]), map.at(loop[1]), 0.5), text: 'loop', kind: 'tinted looped', always: true});
      return {
        under: [
          under, before.length > 1 && svg('path', {class: 'before', d: line(...before.map(name => map.at(name)))}),
          !looped && arrows(map, loop, () => 'lap looped'),
          arrows(map, looped ? oneLap(after, loop) : after, hop => looped && laps.has(hop) ? 'lap looped' : flow.outcome)],
        over, marks, notes, strong: [...strong, ...after, ...before], ends: [flow.src, flow.dst],
      };
    },
  };
}

// oneLap leaves out a last hop that only starts the loop again.
const oneLap = (path, loop) => path.length > loop.length && path.at(-2) === loop[0] && path.at(-1) === loop[1] ? path.slice(0, -1) : path;

// weakSpotsOverlay marks each link and router by the flows lost when it fails.
function weakSpotsOverlay(run, choose) {
  const spots = {links: new Map(), routers: new Map()};
  run.failures.forEach((failure, row) => {
    const lost = unrecovered(failure.summary);
    if (!lost) return;
    for (const [part, known] of Object.entries(spots)) {
      for (const name of failure[part] ?? []) {
        const spot = known.get(name) ?? {part, name, lost: 0, kind: 'dropped', row};
        spot.lost += lost;
        if (allLooped(failure.summary)) spot.kind = 'looped';
        if (lost > unrecovered(run.failures[spot.row].summary)) spot.row = row;
        known.set(name, spot);
      }
    }
  });
  const all = [...spots.links.values(), ...spots.routers.values()].sort((a, b) => b.lost - a.lost);
  const looping = 'stroke-dasharray: 6 4; stroke-linecap: butt';
  return {
    legend: all.length ? [
      [null, 'Flows lost when this part fails:'],
      all.some(spot => spot.kind === 'dropped') && [sample('stroke lap dropped'), 'dropped'],
      all.some(spot => spot.kind === 'looped') && [sample('stroke lap looped', looping), 'some looped'],
    ] : [],
    draw(map) {
      const under = [], over = [], thin = map.dense ? 0.5 : 1;
      for (const {part, name, lost, kind, row} of all) {
        const size = Math.sqrt(lost / all[0].lost), pick = {class: `pick ${kind}`, onclick: () => choose(row)};
        const title = svg('title', {}, `${name}: ${count(lost, 'flow')} lost`), dashes = kind === 'looped' ? looping : '';
        if (part === 'routers') {
          const {x, y} = map.at(name), r = thin * (8 + 4 * size);
          over.push(svg('g', pick, title,
            svg('circle', {cx: x, cy: y, r, class: 'stroke', style: `fill: var(--tint); stroke-width: ${2.5 * thin}; ${dashes}`}),
            !map.dense && svg('text', {class: 'tinted', style: 'stroke: none; font-size: 11px', x, y: y + 4, 'text-anchor': 'middle'}, lost)));
        } else if (map.links.has(name)) {
          const course = map.course(map.links.get(name));
          under.push(svg('g', pick, title, svg('path', {class: 'stroke', d: line(...course), style: `stroke-width: ${thin * (1.5 + 6 * size ** 2)}; ${dashes}`})));
        }
      }
      return {under, over, strong: all.filter(spot => spot.part === 'routers').slice(0, 30).map(spot => spot.name)};
    },
  };
}

// linkLoads lists each direction of each link, the busiest first: under the
// failure, or else in the intact network. It is empty if the result left them out.
function linkLoads({load}, failure) {
  const predicted = failure ? failure.load?.links : load.links?.map(link => link.normal);
  const measured = (failure ? failure.load : load)?.traffic?.links;
  if (!predicted) return [];
  return load.links.map((link, i) => ({...link, predicted: predicted[i] ?? 0, measured: measured?.[i]})).sort((a, b) => b.predicted - a.predicted);
}

const loadKind = share => share > 1 ? 'looped' : share > 0.8 ? 'dropped' : 'recovered';
const loadStyle = (share, thin = 1) => `stroke-linecap: butt; stroke-width: ${thin * (1 + 8 * Math.min(share, 1.3))}`;

// loadOverlay draws each direction's load on the half of the link where it starts.
function loadOverlay(loads, failure) {
  return {
    legend: [
      [null, 'Predicted load leaving each router:'],
      ...[[0.3, 'up to 80%'], [0.9, 'up to 100%'], [1.2, 'overloaded']].map(([share, text]) => [sample(`stroke ${loadKind(share)}`, loadStyle(share)), text]),
      failure && failedLegend(),
    ],
    draw(map) {
      const {under, over, marks, strong} = damage(map, failure ?? {}), notes = [];
      const halves = loads.filter(load => load.predicted > 0 && map.links.has(load.link)).map(({link, from, to, predicted}) => {
        const start = map.at(from), middle = map.course(map.links.get(link))[1], kind = loadKind(predicted);
        if (notes.length < 6) notes.push({at: along(start, middle, 0.6), text: `${Math.round(100 * predicted)}%`, kind: `tinted ${kind}`});
        return svg('path', {class: `load stroke ${kind}`, style: loadStyle(predicted, map.dense ? 0.5 : 1), d: line(start, along(start, middle, 0.97))},
          svg('title', {}, `${from} → ${to}: ${percent(predicted)}`));
      });
      return {under: [under, halves.reverse()], over, marks, notes, strong};
    },
  };
}

// The network, with an overlay on it. All is drawn in pixels, so that lines and
// text keep their size under zoom.

const pointText = p => `${p.x.toFixed(1)} ${p.y.toFixed(1)}`;
const line = (...points) => `M${points.map(pointText).join('L')}`;
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

// along returns the point a share of the way from a to b, and so many pixels to the right.
function along(a, b, share, right = 0) {
  const dx = b.x - a.x, dy = b.y - a.y, length = Math.hypot(dx, dy) || 1;
  return {x: a.x + dx * share - dy / length * right, y: a.y + dy * share + dx / length * right};
}

// nodeShape draws a router as a circle, a host as a square and a shared segment as a bar.
function nodeShape(role, {x, y}, radius, kind, ...children) {
  if (role !== 'host' && role !== 'segment') return svg('circle', {class: kind, cx: x, cy: y, r: radius}, children);
  const width = (role === 'host' ? 2 : 5) * radius, height = (role === 'host' ? 2 : 1.2) * radius;
  return svg('rect', {class: `${kind} ${role}`, x: x - width / 2, y: y - height / 2, width, height, rx: 1}, children);
}

class NetworkMap {
  constructor(result) {
    this.node = byId('map');
    this.routers = new Map((result.topology.routers ?? []).map((router, i) => [router.name, {...router, ...result.points[i]}]));
    this.links = new Map();
    const parallel = new Map();
    for (const link of result.topology.links ?? []) {
      const pair = JSON.stringify([link.a, link.b].sort()), earlier = parallel.get(pair) ?? 0;
      parallel.set(pair, earlier + 1);
      // Further links between two routers bend away to either side.
      const bend = 16 * Math.ceil(earlier / 2) * (earlier % 2 ? 1 : -1) * (link.a < link.b ? 1 : -1);
      this.links.set(link.name, {...link, bend});
    }
    this.dense = this.routers.size > 80;
    this.node.classList.toggle('dense', this.dense);
    this.listen();
  }

  listen() {
    const move = (zoom, dx, dy) => {
      const {across, down, x, y} = this.camera;
      this.moved = {across: across * zoom, down: down * zoom, x: x - dx / across, y: y - dy / down};
      this.draw();
    };
    const fit = () => {
      this.moved = null;
      this.draw();
    };
    const keys = {
      '+': () => move(1.5, 0, 0), '=': () => move(1.5, 0, 0), '-': () => move(1 / 1.5, 0, 0), 0: fit,
      ArrowLeft: () => move(1, 60, 0), ArrowRight: () => move(1, -60, 0), ArrowUp: () => move(1, 0, 60), ArrowDown: () => move(1, 0, -60),
    };
    byId('zoom-in').addEventListener('click', keys['+']);
    byId('zoom-out').addEventListener('click', keys['-']);
    byId('zoom-fit').addEventListener('click', fit);
    this.node.addEventListener('keydown', event => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    let held = null;
    this.node.addEventListener('pointerdown', event => held = event);
    this.node.addEventListener('pointermove', event => {
      if (!held || !event.buttons) return;
      const dx = event.clientX - held.clientX, dy = event.clientY - held.clientY;
      if (Math.hypot(dx, dy) < 4) return;
      held = event;
      this.node.setPointerCapture(event.pointerId);
      move(1, dx, dy);
    });
  }

  // show draws an overlay: see overlays.js.
  show(overlay) {
    // A large network closes in on each flow. A small one stays where the reader put it.
    if (this.dense) this.moved = null;
    this.overlay = overlay;
    fill(byId('legend'), [...overlay.legend, ...this.roleLegend()].filter(Boolean).map(([mark, text]) =>
      html('span', {}, mark && svg('svg', {width: 24, height: 14, 'aria-hidden': true}, mark), text)));
    this.draw();
  }

  // roleLegend is empty if every node is a router.
  roleLegend() {
    const roles = new Set([...this.routers.values()].map(node => node.role ?? 'router'));
    if (!roles.has('host') && !roles.has('segment')) return [];
    return ['router', 'host', 'segment'].filter(role => roles.has(role)).map(role => [nodeShape(role, {x: 12, y: 7}, 4.5, 'router'), role]);
  }

  framing() {
    const close = this.dense && this.overlay.closeUp?.map(name => this.routers.get(name)).filter(Boolean);
    const points = close?.length ? close : [...this.routers.values()];
    const extent = axis => {
      const low = -greatest(points.map(p => -p[axis]), -Infinity), high = greatest(points.map(p => p[axis]), -Infinity);
      return {middle: (low + high) / 2, size: Math.max(high - low, 150)};
    };
    const x = extent('x'), y = extent('y');
    const across = Math.max(this.width - 90, 50) / x.size, down = Math.max(this.height - 56, 50) / y.size;
    // Some distortion is a fair price for room between the routers.
    return {across: Math.min(across, 1.6 * down), down: Math.min(down, 1.6 * across), x: x.middle, y: y.middle};
  }

  // at returns a router's place on the screen.
  at(name) {
    const {across, down, x, y} = this.camera, router = this.routers.get(name) ?? {x, y};
    return {x: (router.x - x) * across + this.width / 2, y: (router.y - y) * down + this.height / 2};
  }

  // course returns a link's two ends with its middle between them.
  course(link) {
    const a = this.at(link.a), b = this.at(link.b);
    return [a, along(a, b, 0.5, link.bend), b];
  }

  // clearSpot returns a point near the middle of the link that is not by a router.
  clearSpot(link) {
    const [a, middle, b] = this.course(link), routers = [...this.routers.keys()].map(name => this.at(name));
    const spots = [middle, ...[0.25, 0.5].flatMap(share => [along(middle, a, share), along(middle, b, share)])];
    return spots.find(spot => routers.every(router => distance(router, spot) > 24)) ?? middle;
  }

  draw() {
    ({width: this.width, height: this.height} = this.node.getBoundingClientRect());
    this.camera = this.moved ?? this.framing();
    const {under, over, notes = [], strong = [], ends = [], marks = []} = this.overlay.draw(this);
    fill(this.node,
      svg('path', {class: 'wire', d: [...this.links.values()].map(link => line(...this.course(link))).join('')}),
      under,
      [...this.routers.values()].map(({name, label, role}) => {
        const end = ends.includes(name), radius = end ? 7 : this.dense ? 2.5 : 4.5;
        return nodeShape(role, this.at(name), radius, end ? 'router end' : 'router',
          svg('title', {}, label && label !== name ? `${name} (${label})` : name));
      }),
      over,
      this.labels(notes, ends, new Set([...ends, ...strong]), marks));
  }

  // labels places the notes, then the strong routers' names, then the other
  // names, each beside its point where it covers no mark and no earlier one,
  // and cannot be taken for another router's.
  labels(notes, ends, strong, marks) {
    const names = [...strong];
    const inView = [...this.routers.keys()].filter(name => this.shows(this.at(name)));
    if (inView.length <= 120) names.push(...inView.filter(name => !strong.has(name)));
    const wanted = [...notes, ...names.map(name => ({at: this.at(name), text: routerText(name), kind: strong.has(name) ? 'strong' : null, always: ends.includes(name)}))]
      .filter(({at}) => this.shows(at));
    const points = wanted.map(({at}) => at), routers = points.slice(notes.length);
    const taken = [...points, ...marks].map(({x, y}) => ({x: x - 6, y: y - 6, w: 12, h: 12}));
    const overlap = (a, b) => a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h;
    return wanted.map(({at, text, kind, always}) => {
      const w = text.length * (kind ? 7.6 : 6.3), h = 13, gap = kind ? 11 : 7;
      const places = [
        [-w / 2, -gap - h], [-w / 2, gap], [gap, -h / 2], [-gap - w, -h / 2], [0, -gap - h], [-w, -gap - h], [0, gap], [-w, gap],
      ].map(([dx, dy]) => ({x: Math.max(Math.min(at.x + dx, this.width - w - 2), 2), y: at.y + dy, w, h}));
      const free = places.filter(p => this.shows(p) && this.shows({x: p.x, y: p.y + h}) && !taken.some(other => overlap(p, other)));
      const ownsIt = p => {
        const middle = {x: p.x + w / 2, y: p.y + h / 2};
        return routers.every(other => distance(other, middle) >= 0.85 * distance(at, middle));
      };
      const box = free.find(ownsIt) ?? (always ? free[0] ?? places[0] : null);
      if (!box) return null;
      taken.push(box);
      return svg('text', {class: kind, x: box.x + w / 2, y: box.y + 10.5, 'text-anchor': 'middle'}, text);
    });
  }

  shows({x, y}) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }
}

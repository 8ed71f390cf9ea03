// The grid of failures by scheme.

const gridRowsAtOnce = 200;

class Grid {
  constructor(result, go) {
    this.runs = result.runs;
    this.go = go;
    this.table = arrowKeys(byId('grid'), this.runs.length);
    this.sweep = this.runs[0].failures.map((_, row) => row);
    const harm = this.sweep.map(row => this.harm(row));
    this.worst = this.sweep.toSorted((a, b) => harm[b].map((v, i) => v - harm[a][i]).find(Boolean) ?? 0);
    for (const id of ['filter', 'order']) byId(id).addEventListener('input', () => this.draw(gridRowsAtOnce));
    this.draw(gridRowsAtOnce);
  }

  // harm ranks a row, by its first figure that differs from another's.
  harm(row) {
    const summaries = this.runs.map(run => run.failures[row].summary);
    const total = figure => summaries.reduce((sum, s) => sum + (figure(s) ?? 0), 0);
    return [s => s.violated, s => s.inconclusive, unrecovered, s => s.unreachable_looped, s => s.outage_ms?.max, s => s.affected].map(total);
  }

  draw(limit) {
    const wanted = byId('filter').value.trim().toLowerCase(), name = row => this.runs[0].failures[row].name;
    const rows = this[byId('order').value].filter(row => name(row).toLowerCase().includes(wanted));
    fill(this.table,
      html('thead', {}, html('tr', {}, html('th', {scope: 'col'}, 'Failure'), this.runs.map(run => html('th', {scope: 'col'}, run.scheme)))),
      html('tbody', {}, rows.slice(0, limit).map(row => html('tr', {},
        html('th', {scope: 'row', title: name(row)}, name(row)),
        this.runs.map((_, run) => html('td', {}, this.cell(run, row)))))));
    const more = () => {
      this.draw(limit + 5 * gridRowsAtOnce);
      byId(`cell-0-${rows[limit]}`).focus();
    };
    fill(byId('more'),
      !rows.length && (this.sweep.length ? 'No failure has that in its name.' : 'Nothing was made to fail.'),
      rows.length > limit && [`${number(limit)} of ${count(rows.length, 'failure')}. `, html('button', {onclick: more}, 'Show more')]);
    this.mark(this.state);
  }

  cell(run, row) {
    const failure = this.runs[run].failures[row], s = failure.summary;
    const label = `${this.runs[run].scheme} under ${failure.name}: ${trialInWords(failure)}`;
    return html('button', {
      id: `cell-${run}-${row}`, tabindex: -1, title: label, 'aria-label': label, onclick: () => this.go({run, failure: row, layer: this.state.layer}),
      class: s.violated ? 'alarm' : failure.inconclusive || !s.affected ? 'idle' : unrecovered(s) ? worstOutcome(s) : 'recovered',
    }, s.violated > 0 && '! ', cellText(failure), !unrecovered(s) && s.unreachable_looped > 0 && html('b', {class: s.violated ? null : 'looped'}, ' ↻'));
  }

  mark(state) {
    this.state = state;
    const chosen = state && byId(`cell-${state.run}-${state.failure}`);
    markCurrent(this.table, chosen);
    reveal(this.table.parentNode, chosen);
  }
}

function cellText({inconclusive, summary: s}) {
  if (inconclusive) return 'inconclusive';
  if (s.dropped && s.looped) return `${number(s.dropped)} drop, ${number(s.looped)} loop`;
  if (unrecovered(s)) return tallies({dropped: s.dropped, looped: s.looped});
  if (s.mismatched) return 'mismatch';
  if (s.outage_ms) return `${ms(s.outage_ms.max)} ms`;
  return s.affected ? 'ok' : '–';
}

function trialInWords({inconclusive, summary: s}) {
  if (inconclusive) return 'inconclusive';
  return [
    s.affected ? `${number(s.recovered)} of ${count(s.affected, 'affected flow')} recovered` : 'no flow affected',
    tallies({dropped: s.dropped, looped: s.looped, mismatched: s.mismatched}), unreachable(s), s.outage_ms && `longest outage ${ms(s.outage_ms.max)} ms`,
  ].filter(Boolean).join(', ');
}

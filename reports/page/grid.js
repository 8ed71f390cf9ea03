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
    const trials = this.runs.map(run => run.failures[row]);
    const total = figure => trials.reduce((sum, trial) => sum + (figure(trial.summary) ?? 0), 0);
    const lesser = [s => s.inconclusive, unrecovered, s => s.unreachable_looped, longestOutage, s => s.affected].map(total);
    return [trials.filter(alarming).length, ...lesser];
  }

  draw(limit) {
    const wanted = byId('filter').value.trim().toLowerCase(), failure = row => this.runs[0].failures[row];
    const words = row => `${failure(row).name} ${failure(row).caption ?? ''}`.trim();
    const rows = this[byId('order').value].filter(row => words(row).toLowerCase().includes(wanted));
    fill(this.table,
      html('thead', {}, html('tr', {}, html('th', {scope: 'col'}, 'Failure'), this.runs.map(run => html('th', {scope: 'col'}, run.scheme)))),
      html('tbody', {}, rows.slice(0, limit).map(row => html('tr', {},
        html('th', {scope: 'row', title: words(row)}, captioned(failure(row))),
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
      class: cellKind(failure),
    }, alarming(failure) && '! ', cellText(failure),
    !unrecovered(s) && s.unreachable_looped > 0 && html('b', {class: alarming(failure) ? null : 'looped'}, ' ↻'),
    failure.restoration_harm && html('b', {class: alarming(failure) ? null : 'dropped'}, ' ↩'));
  }

  mark(state) {
    this.state = state;
    const chosen = state && byId(`cell-${state.run}-${state.failure}`);
    markCurrent(this.table, chosen);
    reveal(this.table.parentNode, chosen);
  }
}

function cellKind(failure) {
  const s = failure.summary;
  if (alarming(failure)) return 'alarm';
  if (failure.inconclusive) return 'idle';
  if (unrecovered(s)) return worstOutcome(s);
  if (harmedBystanders(s)) return 'dropped';
  return s.affected ? 'recovered' : 'idle';
}

function cellText({not_run, inconclusive, unprobed, violations = [], summary: s}) {
  if (not_run) return 'not run';
  if (violations.some(v => v.kind === 'unhealed')) return 'unhealed';
  if (inconclusive) return s.violated ? 'violated' : 'inconclusive';
  const dropped = allDropped(s), looped = allLooped(s);
  if (dropped && looped) return `${number(dropped)} drop, ${number(looped)} loop`;
  if (dropped || looped) return tallies({dropped, looped});
  if (s.mismatched) return 'mismatch';
  if (longestOutage(s) != null) return `${ms(longestOutage(s))} ms`;
  if (harmedBystanders(s)) return count(harmedBystanders(s), 'bystander');
  if (s.affected) return 'ok';
  return unprobed ? 'unprobed' : '–';
}

// trialInWords takes a trial or its restoration.
function trialInWords({not_run, inconclusive, summary: s}) {
  if (not_run) return 'the sweep stopped before this trial';
  if (inconclusive) return s.violated ? 'violated, and not all could be measured' : 'inconclusive';
  return [
    s.affected ? `${number(s.recovered)} of ${count(s.affected, 'affected flow')} recovered` : 'no flow affected',
    harmedBystanders(s) && `${count(harmedBystanders(s), 'bystander')} harmed`,
    tallies({dropped: allDropped(s), looped: allLooped(s), 'looped for a while': s.transient_loops, mismatched: s.mismatched}),
    unreachable(s),
    longestOutage(s) != null && `longest outage ${ms(longestOutage(s))} ms`,
    s.return_ms && `${number(s.was_down)} had been down and took up to ${ms(s.return_ms.max)} ms to return`,
  ].filter(Boolean).join(', ');
}

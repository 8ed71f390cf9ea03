package study

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/chart"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// plot is a plot as the file asks for it.
type plot struct {
	name, title string
	line        int
	// x is a factor, or the axis of the series' measures.
	x              string
	xLabel, yLabel string
	logX           bool
	// pool lists factors whose values are averaged over, as seeds always are.
	pool []string
	// paperLabel says where the paper's values stand, and note how ours compare.
	paperLabel, note string
	series           []*series
}

// series picks cases and a measure. It makes a line for each kind of case among them.
type series struct {
	name    string
	line    int
	measure measure.Measure
	// where holds, by factor, the values to keep.
	where map[string]*regexp.Regexp
	// relativeTo, if set, divides each case's value by that of the case that has
	// these factors and is otherwise the same.
	relativeTo map[string]string
	statistic  statistic
	// paper holds the paper's values by place on the x axis, or at everyPlace.
	paper map[string]chart.Span
}

const everyPlace = ""

// statistic is how the values of several runs become one.
type statistic string

const (
	meanOf    statistic = "mean"
	highestOf statistic = "max"
	lowestOf  statistic = "min"
)

// A plot may set any key of a series but the name, for all its series.
var (
	seriesKeys = []string{"measure", "where", "relative_to", "statistic", "paper", "name"}
	plotKeys   = append([]string{"x", "series", "title", "x_label", "y_label", "log_x", "pool", "paper_label", "note"}, seriesKeys...)
)

// isFileName says what a plot may be called, since its file is named after it.
func isFileName(name string) bool {
	const longest = 100
	isOdd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_.-", r)
	}
	return len(name) <= longest && !strings.HasPrefix(name, ".") && !strings.ContainsFunc(name, isOdd)
}

func (s *Study) readPlots(list *syntax.Node) error {
	nodes := items(list)
	if len(nodes) == 0 {
		recovered := &syntax.Node{Key: "measure", Text: "recovered"}
		nodes = []*syntax.Node{{Kind: syntax.Map, Line: 1, Kids: []*syntax.Node{recovered}}}
	}
	taken := map[string]bool{}
	for _, n := range nodes {
		p, err := readPlot(n)
		if err != nil {
			return err
		}
		if p.name == "" {
			p.name = unusedName(p.series[0].measure.Name, taken)
		}
		if !isFileName(p.name) {
			return n.Errorf("a plot's name is its file's, so it takes letters, digits, '_', '.' and '-', not %.60q", p.name)
		}
		if taken[strings.ToLower(p.name)] {
			return n.Errorf("two plots are named %s", p.name)
		}
		taken[strings.ToLower(p.name)] = true
		s.plots = append(s.plots, p)
	}
	return nil
}

func unusedName(base string, taken map[string]bool) string {
	name := base
	for i := 2; taken[name]; i++ {
		name = base + "-" + strconv.Itoa(i)
	}
	return name
}

func readPlot(n *syntax.Node) (*plot, error) {
	if err := checkKeys(n, "a plot", plotKeys); err != nil {
		return nil, err
	}
	p := &plot{line: n.Line, paperLabel: "the paper"}
	err := readTexts(n, []textKey{
		{"name", &p.name}, {"title", &p.title}, {"x", &p.x}, {"x_label", &p.xLabel}, {"y_label", &p.yLabel},
		{"paper_label", &p.paperLabel}, {"note", &p.note},
	})
	if err != nil {
		return nil, err
	}
	if err := readBool(n.Get("log_x"), &p.logX); err != nil {
		return nil, err
	}
	for _, factor := range items(n.Get("pool")) {
		p.pool = append(p.pool, factor.Text)
	}
	own := items(n.Get("series"))
	if len(own) == 0 {
		own = []*syntax.Node{{Kind: syntax.Map, Line: n.Line}}
	}
	for _, kid := range own {
		se, err := readSeries(kid, n)
		if err != nil {
			return nil, err
		}
		p.series = append(p.series, se)
	}
	return p, p.checkAxis()
}

// checkAxis checks that all series can share the plot's axes, and gives x its default.
func (p *plot) checkAxis() error {
	first := p.series[0]
	over := string(first.measure.Over)
	for _, se := range p.series {
		if se.measure.Over != first.measure.Over || se.isPercent() != first.isPercent() {
			return syntax.Errorf(se.line, "%s and %s cannot share the axes of one plot", first.measure.Name, se.measure.Name)
		}
		if over != "" && se.relativeTo != nil {
			return syntax.Errorf(se.line, "relative_to needs a measure with one value for a run, and %s has many", se.measure.Name)
		}
	}
	switch {
	case over == "" && p.x == "":
		p.x = byScheme
	case p.x == "":
		p.x = over
	case over != "" && p.x != over:
		return syntax.Errorf(p.line, "%s is plotted over %s, so leave x out", first.measure.Name, over)
	}
	return nil
}

func (se *series) isPercent() bool { return se.measure.Percent || se.relativeTo != nil }

func readSeries(n, inPlot *syntax.Node) (*series, error) {
	if err := checkKeys(n, "a series", seriesKeys); err != nil {
		return nil, err
	}
	get := func(key string) *syntax.Node {
		if n.Get(key) != nil {
			return n.Get(key)
		}
		return inPlot.Get(key)
	}
	se := &series{line: n.Line, where: map[string]*regexp.Regexp{}}
	if err := readTexts(n, []textKey{{"name", &se.name}}); err != nil {
		return nil, err
	}
	name := get("measure")
	if name == nil || name.Kind != syntax.Scalar {
		return nil, n.Errorf(`a plot, or each of its series, needs one measure, as in "measure: recovered"`)
	}
	m, err := measure.Find(name.Text)
	if err != nil {
		return nil, name.Errorf("%w", err)
	}
	se.measure = m
	for _, where := range []*syntax.Node{inPlot.Get("where"), n.Get("where")} {
		if err := se.readWhere(where); err != nil {
			return nil, err
		}
	}
	if err := se.readRelativeTo(get("relative_to")); err != nil {
		return nil, err
	}
	if err := se.readStatistic(get("statistic")); err != nil {
		return nil, err
	}
	return se, se.readPaper(get("paper"))
}

// readWhere reads a mapping from factors to a value or a list of them, in which * is any text.
func (se *series) readWhere(n *syntax.Node) error {
	if n == nil {
		return nil
	}
	if n.Kind != syntax.Map {
		return n.Errorf(`where must be a mapping, as in "where: {scheme: mrc}"`)
	}
	for _, kid := range n.Kids {
		if kid.Empty() || !isTexts(kid) {
			return kid.Errorf("%.60q needs a value or a list of them; between braces, put one with commas in quotes", kid.Key)
		}
		var choices []string
		for _, value := range items(kid) {
			choices = append(choices, strings.ReplaceAll(regexp.QuoteMeta(value.Text), `\*`, ".*"))
		}
		match, err := regexp.Compile("^(?:" + strings.Join(choices, "|") + ")$")
		if err != nil {
			return kid.Errorf("%w", err)
		}
		se.where[kid.Key] = match
	}
	return nil
}

func (se *series) readRelativeTo(n *syntax.Node) error {
	if n == nil {
		return nil
	}
	notText := func(kid *syntax.Node) bool { return kid.Kind != syntax.Scalar || kid.Empty() }
	if n.Kind != syntax.Map || n.Empty() || slices.ContainsFunc(n.Kids, notText) {
		return n.Errorf(`relative_to must be a mapping, as in "relative_to: {scheme: spf}"; put a value with commas in quotes`)
	}
	se.relativeTo = map[string]string{}
	for _, kid := range n.Kids {
		se.relativeTo[kid.Key] = kid.Text
	}
	return nil
}

func (se *series) readStatistic(n *syntax.Node) error {
	se.statistic = meanOf
	if n == nil {
		return nil
	}
	known := []string{string(meanOf), string(highestOf), string(lowestOf)}
	if !slices.Contains(known, n.Text) {
		return n.Errorf("no statistic %.60q%s", n.Text, suggest.Hint(n.Text, known))
	}
	se.statistic = statistic(n.Text)
	return nil
}

// readPaper reads one value for every place, or a mapping from places to values.
func (se *series) readPaper(n *syntax.Node) error {
	if n == nil {
		return nil
	}
	byPlace := map[string]*syntax.Node{everyPlace: n}
	if n.Kind == syntax.Map {
		clear(byPlace)
		for _, kid := range n.Kids {
			byPlace[kid.Key] = kid
		}
	}
	se.paper = map[string]chart.Span{}
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		value := byPlace[place]
		span, ok := parseSpan(value.Text)
		if !ok {
			return value.Errorf("a paper's value is a number or a range such as 0.93..0.96, not %.60q", value.Text)
		}
		se.paper[place] = span
	}
	return nil
}

func parseSpan(text string) (chart.Span, bool) {
	lowText, highText, isRange := strings.Cut(text, "..")
	if !isRange {
		highText = lowText
	}
	low, lowErr := strconv.ParseFloat(lowText, 64)
	high, highErr := strconv.ParseFloat(highText, 64)
	finite := !math.IsInf(low, 0) && !math.IsInf(high, 0)
	return chart.Span{Low: low, High: high}, lowErr == nil && highErr == nil && finite && low <= high
}

package study

import (
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"strings"

	"github.com/faultline-net/faultline/harness"
)

//go:embed page.html
var pageSource string

// mostListed is how many refused, violated or inconclusive runs the page names.
const mostListed = 20

// trouble is a list of runs that went wrong in one way.
type trouble struct {
	What  string
	Count int
	First []string
}

// writePage writes a page that needs no other file. It takes each figure's SVG.
func (r *Report) writePage(w io.Writer, drawings [][]byte) error {
	page, err := template.New("page").Funcs(template.FuncMap{"paragraphs": paragraphs}).Parse(pageSource)
	if err != nil {
		return err
	}
	data := struct {
		*Report
		Version  string
		Images   []template.URL
		Troubles []trouble
	}{Report: r, Version: harness.Version()}
	for _, svg := range drawings {
		data.Images = append(data.Images, template.URL("data:image/svg+xml;base64,"+base64.StdEncoding.EncodeToString(svg)))
	}
	add := func(what string, runs []string) {
		if len(runs) > 0 {
			data.Troubles = append(data.Troubles, trouble{What: what, Count: len(runs), First: runs[:min(len(runs), mostListed)]})
		}
	}
	add("broke a guarantee or an expectation", r.Violated)
	add("could not be measured, and are left out of the plots", r.Inconclusive)
	add("were refused, and are left out of the plots", r.Refused)
	return page.Execute(w, data)
}

// paragraphs splits text as YAML's folded style leaves it, with a paragraph a line.
func paragraphs(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

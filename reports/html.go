package reports

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"strings"
)

//go:embed page
var pageFiles embed.FS

// pageScripts are joined into one script, in this order.
var pageScripts = []string{"dom.js", "schemes.js", "grid.js", "map.js", "overlays.js", "lanes.js", "timeline.js", "panels.js", "main.js"}

// WriteHTML writes the report as one page that needs no other file and no
// network. Of a large result it holds the worst failures and flows, and says so.
func WriteHTML(w io.Writer, r *Result) error {
	shell, err := template.ParseFS(pageFiles, "page/report.html")
	if err != nil {
		return err
	}
	style, err := joinFiles("report.css")
	if err != nil {
		return err
	}
	script, err := joinFiles(pageScripts...)
	if err != nil {
		return err
	}
	data, err := pack(newPageData(r))
	if err != nil {
		return fmt.Errorf("packing the page's data: %w", err)
	}
	var text strings.Builder
	if err := WriteText(&text, r); err != nil {
		return err
	}
	warnings := make([]string, len(r.Warnings))
	for i, warning := range r.Warnings {
		warnings[i] = printable(warning)
	}
	hash := sha256.Sum256([]byte(script))
	return shell.Execute(w, struct {
		Verdict                               Verdict
		Title, Reason, Best, Text, ScriptHash string
		Baseline                              *Comparison
		Caveat                                string
		Warnings                              []string
		Findings                              []pageExplanation
		Style                                 template.CSS
		Script                                template.JS
		Data                                  template.HTML
	}{
		Verdict:    r.Verdict(),
		Title:      printable(r.title()),
		Reason:     printable(r.reason()),
		Best:       printable(r.best()),
		Text:       text.String(),
		ScriptHash: base64.StdEncoding.EncodeToString(hash[:]),
		Baseline:   r.Baseline,
		Caveat:     r.Baseline.caveat(),
		Warnings:   warnings,
		Findings:   r.pageExplanations(),
		Style:      template.CSS(style),
		Script:     template.JS(script),
		Data:       template.HTML(data),
	})
}

func joinFiles(names ...string) (string, error) {
	var joined []byte
	for _, name := range names {
		text, err := pageFiles.ReadFile("page/" + name)
		if err != nil {
			return "", err
		}
		joined = append(joined, text...)
	}
	// A browser does the same before it checks the script's hash.
	return strings.ReplaceAll(string(joined), "\r\n", "\n"), nil
}

// pack gives the data as gzipped JSON in base64, where no label can be taken for markup.
func pack(data *pageData) (string, error) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zip).Encode(data); err != nil {
		return "", err
	}
	if err := zip.Close(); err != nil {
		return "", err
	}
	return base64.StdEncoding.EncodeToString(packed.Bytes()), nil
}

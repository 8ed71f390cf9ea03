package main

import (
	"bytes"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const generated = "// Code generated from internal/options by \"go generate ./harness\". DO NOT EDIT.\n\n"

const specComment = `// Spec says what to test. It needs a topology and a scheme; every other field
// has a working default. Strings take the values of the flag with the same name.
`

var (
	optionsComment = regexp.MustCompile(`// Options describes a run.*\n(//.*\n)*`)
	originField    = regexp.MustCompile(`// Origin is .*\n\s*Origin Origin`)
)

// publicTypes returns the types of package options as package harness declares
// them. They are copies and not aliases, so that their documentation is public.
func publicTypes(root string) ([]byte, error) {
	text, err := withoutTags(filepath.Join(root, "internal", "options", "options.go"))
	if err != nil {
		return nil, err
	}
	text = optionsComment.ReplaceAllString(text, specComment)
	text = originField.ReplaceAllString(text, "// origin is the scenario file that Load read, if any.\norigin options.Origin")
	text = strings.NewReplacer(
		"package options", generated+"package harness",
		"type Options struct", "type Spec struct",
		"func() error", "func(*Lab) error",
		`"github.com/faultline-net/faultline/reports"`, `"github.com/faultline-net/faultline/internal/options"
		"github.com/faultline-net/faultline/reports"`,
	).Replace(text)
	return format.Source([]byte(text))
}

// publicChoices returns the constants of package options as package harness declares them.
func publicChoices(root string) ([]byte, error) {
	text, err := os.ReadFile(filepath.Join(root, "internal", "options", "choices.go"))
	if err != nil {
		return nil, err
	}
	return bytes.Replace(text, []byte("package options"), []byte(generated+"package harness"), 1), nil
}

// withoutTags returns a Go file's text with no tags on its structs' fields.
func withoutTags(path string) (string, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, nil, parser.ParseComments)
	if err != nil {
		return "", err
	}
	for node := range ast.Preorder(file) {
		if field, isField := node.(*ast.Field); isField {
			field.Tag = nil
		}
	}
	var text strings.Builder
	err = format.Node(&text, files, file)
	return text.String(), err
}

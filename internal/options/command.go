package options

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/shell"
)

// Arguments lists the flags that give the options their values, each with its value as a
// shell takes it. It leaves out the schemes, the failures and what concerns only this invocation.
func (o *Options) Arguments() []string {
	var arguments []string
	for _, f := range o.All() {
		skipped := f.Flag == "" || f.Flag == "scheme" || f.Flag == "fail" || f.Flag == "summary" || f.Scope == ScopeLocal
		if skipped || f.isDefault() {
			continue
		}
		if f.Kind == KindBool {
			arguments = append(arguments, "--"+f.Flag)
			continue
		}
		for _, value := range flagValues(f) {
			arguments = append(arguments, "--"+f.Flag+" "+shell.Quote(value))
		}
	}
	return arguments
}

func flagValues(f Field) []string {
	switch value := reflect.Indirect(f.Value).Interface().(type) {
	case BFD:
		if value.Interval == 0 {
			return nil
		}
		if value.Multiplier == 0 {
			return []string{value.Interval.String()}
		}
		return []string{fmt.Sprintf("%dx%v", value.Multiplier, value.Interval)}
	case map[string]string:
		var items []string
		for _, key := range slices.Sorted(maps.Keys(value)) {
			items = append(items, key+"="+value[key])
		}
		return items
	case float64:
		return []string{strconv.FormatFloat(value, 'f', -1, 64)}
	default:
		return []string{fmt.Sprint(value)}
	}
}

// Command returns the command line that runs one of the schemes, or a lab's own routing
// if scheme is empty. It is empty if the options have what only Go or a file can say.
func (o *Options) Command(scheme string) string {
	words := []string{"faultline", "run"}
	source := o.Origin.File
	if source == "" {
		source = o.Topology + o.Lab
		if o.Graph != nil || len(o.Timeline)+len(o.Expect)+len(o.Flows)+len(o.TCP)+len(o.Files)+len(o.CustomSchemes) > 0 {
			return ""
		}
	}
	if source != "" {
		words = append(words, shell.Quote(source))
	}
	if scheme != "" && !slices.Equal(o.Origin.Schemes, []string{scheme}) {
		words = append(words, "--scheme", shell.Quote(scheme))
	}
	for _, argument := range o.Arguments() {
		if !slices.Contains(o.Origin.Arguments, argument) {
			words = append(words, argument)
		}
	}
	return strings.Join(words, " ")
}

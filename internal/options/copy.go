package options

import "reflect"

// Copy copies between Options and its public twin, harness.Spec, in either
// direction. Fields are matched by name. It leaves alone those that only one side
// has, and functions whose types differ.
func Copy[To, From any](to *To, from *From) {
	copyValue(reflect.ValueOf(to).Elem(), reflect.ValueOf(from).Elem())
}

func copyValue(to, from reflect.Value) {
	switch {
	case from.Type() == to.Type():
		to.Set(from)
	case from.Kind() == reflect.Struct:
		for i := range from.NumField() {
			field := from.Type().Field(i)
			twin := to.FieldByName(field.Name)
			if field.IsExported() && twin.IsValid() {
				copyValue(twin, from.Field(i))
			}
		}
	case from.Kind() == reflect.Slice && from.IsNil():
		to.SetZero()
	case from.Kind() == reflect.Slice:
		to.Set(reflect.MakeSlice(to.Type(), from.Len(), from.Len()))
		for i := range from.Len() {
			copyValue(to.Index(i), from.Index(i))
		}
	}
}

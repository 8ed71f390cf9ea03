package labfile

import "strings"

// notes gathers what was ignored or substituted. Each thing is said once, with all
// the nodes or files that it concerns.
type notes struct {
	order    []string
	subjects map[string][]string
	said     map[[2]string]bool
}

func newNotes() *notes {
	return &notes{subjects: map[string][]string{}, said: map[[2]string]bool{}}
}

// add records a note. Its subject may be empty.
func (n *notes) add(what, subject string) {
	if n.said[[2]string{what, subject}] {
		return
	}
	n.said[[2]string{what, subject}] = true
	subjects, known := n.subjects[what]
	if !known {
		n.order = append(n.order, what)
	}
	if subject != "" {
		subjects = append(subjects, subject)
	}
	n.subjects[what] = subjects
}

func (n *notes) list() []string {
	var list []string
	for _, what := range n.order {
		note := what
		if len(n.subjects[what]) > 0 {
			note += ": " + strings.Join(n.subjects[what], ", ")
		}
		list = append(list, note)
	}
	return list
}

// Notes that both formats have.
const (
	noManagement = "no management network is made, so nothing outside the lab can be reached"
	noPorts      = "no ports are published"
)

package web

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

func TestAConfirmationMarksARequiredCheckThatHasNotPassed(t *testing.T) {
	const blocked = "Cannot be accepted now: a required check has not passed"
	for status, want := range map[string][]string{models.CheckPending: {blocked}, models.CheckFailure: {blocked, "1 check failed: scan"}} {
		r := request.View{IsOpen: true, Permissions: request.Permissions{CanAssign: true}, Checks: make([]request.CheckView, 1)}
		r.Checks[0].Name, r.Checks[0].Status, r.Checks[0].Required = "scan", status, true
		var got []string
		for _, caveat := range reader(t, "en", "").caveats(summary{View: r}, request.Accept) {
			got = append(got, caveat.Label)
		}
		assert.Equal(t, want, got)
	}
}

package request

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/search"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

var (
	plainFields = strings.Fields("title description doi id number type status revision_id is_open is_closed is_expired is_locked")
	timeColumns = map[string]string{"created": "created_at", "updated": "updated_at", "expires_at": "expires_at", "last_activity_at": "last_activity_at"}
	// keyedField ends in a kind of entity, or a key of the payload.
	keyedField = regexp.MustCompile(`^(created_by|receiver|topic|reviewers|payload|last_reply\.created_by)\.([\w-]+)$`)
)

func isField(name string) bool {
	return slices.Contains(plainFields, name) || timeColumns[name] != "" || keyedField.MatchString(name)
}

// field returns the term for field:value.
func (r *reading) field(ctx context.Context, given search.Term) (models.Term, error) {
	name, value := given.Field, given.Value
	if column := timeColumns[name]; column != "" {
		period, err := search.ParsePeriod(value, r.Store.Now())
		if err != nil {
			return nothing, fault.InvalidField("q", "In %s: %v.", name, err)
		}
		return models.Term{Column: column, From: period.From, Until: period.Until}, nil
	}
	if match := keyedField.FindStringSubmatch(name); match != nil {
		return keyed(match[1], match[2], value)
	}
	switch name {
	case "title", "description":
		r.prose = true
		if terms := spelled(given, map[string]models.SearchPart{"title": models.PartTitle, "description": models.PartDescription}[name]); terms != nil {
			return anyOf(terms...), nil
		}
		return nothing, nil
	case "doi":
		r.prose = true
		terms, err := r.located(ctx, value)
		return anyOf(append(terms, spelled(given, models.PartAny)...)...), err
	case "number":
		r.prose = r.prose || parseNumber(strings.TrimPrefix(value, "#")) == 0
		return numbered(strings.TrimPrefix(value, "#")), nil
	case "revision_id":
		if _, err := strconv.ParseUint(value, 10, 31); err != nil {
			return nothing, fault.InvalidField("q", "In %s: expected a whole number.", name)
		}
		return models.Term{Column: "revision", Value: value}, nil
	case "id", "type", "status":
		if lower := strings.ToLower(value); name == "id" || !r.isKnown(name, value) && r.isKnown(name, lower) {
			value = lower
		}
		r.prose = r.prose || !r.isKnown(name, value)
		return models.Term{Column: name, Value: value}, nil
	}
	return r.flag(name, value)
}

// isKnown reports whether a value can be a request's id, type or status.
func (r *reading) isKnown(name, value string) bool {
	switch name {
	case "id":
		return uuid.MatchString(value)
	case "type":
		return r.Types[value] != nil
	}
	for _, t := range r.Types {
		for _, action := range t.Actions {
			if action.To == value || slices.Contains(action.From, value) {
				return true
			}
		}
	}
	return false
}

func (r *reading) flag(name, value string) (term models.Term, err error) {
	set, err := strconv.ParseBool(strings.ToLower(value))
	if err != nil {
		return nothing, fault.InvalidField("q", "In %s: expected true or false.", name)
	}
	switch name {
	case "is_open":
		term, set = inStatus(append(slices.Clone(models.ClosedStatuses), models.StatusCreated)), !set
	case "is_closed":
		term = inStatus(models.ClosedStatuses)
	case "is_expired":
		term = models.Term{Column: "expires_at", Until: r.Store.Now().Add(time.Microsecond)}
	default:
		term = models.Term{Column: "locked", Value: "true"}
	}
	term.Not = !set
	return term, nil
}

func inStatus(statuses []string) models.Term {
	terms := make([]models.Term, len(statuses))
	for i, status := range statuses {
		terms[i] = models.Term{Column: "status", Value: status}
	}
	return anyOf(terms...)
}

// keyed returns the term for a field such as created_by.user or payload.permission.
func keyed(field, key, value string) (models.Term, error) {
	if field == "payload" && key == "email" { // it is a guest's, and may be hidden
		field = "created_by"
	}
	ref := notify.NewRef(key, value)
	switch field {
	case "payload":
		// Payloads are stored without spaces. A number or a boolean has no quotes.
		name := input.Encode(key) + ":"
		terms := []models.Term{{Column: "payload", Value: name + input.Encode(value)}}
		if _, err := strconv.ParseFloat(value, 64); err == nil || value == "true" || value == "false" {
			terms = append(terms, models.Term{Column: "payload", Value: name + value + ","}, models.Term{Column: "payload", Value: name + value + "}"})
		}
		return anyOf(terms...), nil
	case "reviewers":
		return models.Term{Column: models.ColumnToken, Value: prefixReviewer + needOf(ref, "")}, nil
	case "last_reply.created_by":
		if ref.Kind == notify.KindEmail {
			return nothing, fault.InvalidField("q", "In %s: only a user can be searched for.", field)
		}
		return models.Term{Column: models.ColumnReplier, Value: ref.String()}, nil
	case "created_by":
		field = "creator"
	}
	return models.Term{Column: field, Value: ref.String()}, nil
}

package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	enums "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"

	"github.com/docket-project/docket/workflows"
)

// Readiness returns the test behind /readyz. Since anyone may call that, and a hosted Temporal
// limits a namespace's calls, it asks 5 times a second at most, and otherwise repeats the last answer.
func Readiness(temporal client.Client, namespace string) func(context.Context) error {
	limit := rate.NewLimiter(5, 20)
	var last atomic.Pointer[error]
	return func(ctx context.Context) error {
		if known := last.Load(); !limit.Allow() && known != nil {
			return *known
		}
		err := ping(ctx, temporal, namespace)
		if !errors.Is(ctx.Err(), context.Canceled) { // a caller who left says nothing of Temporal
			last.Store(&err)
		}
		return err
	}
}

// ping asks about the namespace. With an API key, Temporal Cloud refuses gRPC's health check.
func ping(ctx context.Context, temporal client.Client, namespace string) error {
	_, err := temporal.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: namespace})
	if _, throttled := errors.AsType[*serviceerror.ResourceExhausted](err); throttled {
		return nil
	}
	return err
}

// Check asks whether Temporal answers, takes the credentials and has the namespace, and changes nothing.
// Its error names a remedy. missing lists the search attributes that a worker would have to register.
func Check(ctx context.Context, temporal client.Client, namespace string) (missing []string, err error) {
	if err = ping(ctx, temporal, namespace); err == nil {
		missing, err = missingAttributes(ctx, temporal, namespace)
	}
	if err != nil {
		return nil, withRemedy(err)
	}
	return missing, nil
}

func withRemedy(err error) error {
	if _, unknown := errors.AsType[*serviceerror.NamespaceNotFound](err); unknown {
		return fmt.Errorf("%w; create it, or set DOCKET_TEMPORAL_NAMESPACE", err)
	}
	if denied(err) {
		return fmt.Errorf("%w; check DOCKET_TEMPORAL_API_KEY, and DOCKET_TEMPORAL_NAMESPACE, which on Temporal Cloud ends in a dot and the account's id", err)
	}
	return fmt.Errorf("%w; check DOCKET_TEMPORAL_ADDRESS, and the settings for TLS", err)
}

func denied(err error) bool {
	code := serviceerror.ToStatus(err).Code()
	return code == codes.PermissionDenied || code == codes.Unauthenticated
}

// missingAttributes finds out by queries. They need no operator's rights, which a hosted Temporal does not grant.
func missingAttributes(ctx context.Context, temporal client.Client, namespace string) (missing []string, err error) {
	for _, name := range workflows.Attributes() {
		_, err := temporal.WorkflowService().CountWorkflowExecutions(ctx, &workflowservice.CountWorkflowExecutionsRequest{Namespace: namespace, Query: name + ` = "-"`})
		if _, unknown := errors.AsType[*serviceerror.InvalidArgument](err); unknown {
			missing = append(missing, name)
		} else if err != nil {
			return nil, err
		}
	}
	return missing, nil
}

var errMayNotRegister = errors.New("this Temporal does not let Docket register search attributes")

func ensureAttributes(ctx context.Context, temporal client.Client, namespace string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	missing, err := missingAttributes(ctx, temporal, namespace)
	if len(missing) == 0 {
		return err
	}
	keywords := map[string]enums.IndexedValueType{}
	for _, name := range missing {
		keywords[name] = enums.INDEXED_VALUE_TYPE_KEYWORD
	}
	_, err = temporal.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: namespace, SearchAttributes: keywords})
	if denied(err) || serviceerror.ToStatus(err).Code() == codes.Unimplemented {
		return fmt.Errorf("%w (%w); add these to the namespace, of the type Keyword: %s", errMayNotRegister, err, strings.Join(missing, ", "))
	}
	for err == nil && len(missing) > 0 {
		pause(ctx, 200*time.Millisecond)
		missing, err = missingAttributes(ctx, temporal, namespace)
	}
	return err
}

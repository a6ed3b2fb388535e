/* A small FMU with both interfaces, for FMI 1, 2 or 3 (-DFMI=...). conftest.py describes it.

   x' = u - k x. Outputs echo its other inputs. It ends itself or fails at chosen times, and refuses
   a call that the standard forbids. Words in its token give it the faults of real exports. */

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK, WARNING, DISCARD, ERROR };
enum { CREATED, CONFIGURING, STARTING, STEPPING, EVENT, CONTINUOUS, OVER };
enum { TIME, X, DX, K, U, NOW, INERTIA, DEAF, DERIVED, END_AT, FAIL_AT, FAILURE, ALARM, PAUSE,
       FLAG, FLAG_OUT, GEAR, GEAR_OUT, MODE, MODE_OUT, LABEL, LABEL_OUT, MEMORY, ABOVE,
       W, W_OUT, A, A_OUT, ORDER, ORDER_OUT, LEVEL, LEVEL_OUT, EVENTS, COUNT };

typedef void (*Logger)();
typedef struct {
    double v[COUNT][4];
    char token[999];
    int mode;
    Logger log;
} Toy;

#if FMI == 1
#define F(name) Toy_fmi##name
typedef char Boolean;
#elif FMI == 2
#define F(name) fmi2##name
typedef int Boolean;
#else
#define F(name) fmi3##name
typedef bool Boolean;
#endif
#define V(name) (toy->v[name][0])
#define IS(word) (strstr(toy->token, "<" word ">") != NULL)

static int simulations; /* since the binary was loaded */

int count_in_cpp(void) __attribute__((weak));

static int fail(Toy *toy, int status, const char *text) {
    if (IS("printing")) printf("%s\n", text);
    else if (FMI == 3) toy->log(NULL, status, "error", text);
    else toy->log(NULL, "toy", status, "error", "%s", text);
    return status;
}

/* A letter for each instantiation, reset and free goes to the file that TOY_DIARY names. */
static void note(char letter) {
    FILE *diary = getenv("TOY_DIARY") ? fopen(getenv("TOY_DIARY"), "a") : NULL;
    if (diary) fputc(letter, diary), fclose(diary);
}

static void set_defaults(Toy *toy) {
    memset(toy->v, 0, sizeof toy->v);
    V(K) = V(MODE) = V(INERTIA) = V(DEAF) = 1;
    V(END_AT) = V(FAIL_AT) = 1e9;
    V(FAILURE) = ERROR;
    for (int i = 0; i < 4; i++) toy->v[W][i] = toy->v[A][i] = i + 1;
    toy->mode = CREATED;
}

static void *create(const char *token, Logger log) {
    Toy *toy = calloc(1, sizeof *toy);
    strcpy(toy->token, token);
    toy->log = log;
    if (IS("once")) {
        if (getenv("TOY_ALIVE")) return fail(toy, ERROR, "There is an instance already."), NULL;
        setenv("TOY_ALIVE", "1", 1);
    }
    if (IS("locale")) setlocale(LC_ALL, "C");
    pthread_key_t key;
    if (IS("keys")) pthread_key_create(&key, NULL);
    if (IS("slow")) usleep(12000);
    set_defaults(toy);
    note('i');
    return toy;
}

static void destroy(Toy *toy) {
    if (IS("once")) unsetenv("TOY_ALIVE");
    note('f');
    free(toy);
}

static int reset(Toy *toy) {
    if (IS("no reset")) return fail(toy, ERROR, "It cannot be reset.");
    double memory = V(MEMORY);
    if (IS("leaky") || (IS("latching") && V(X) > 5)) memory++;
    set_defaults(toy);
    V(MEMORY) = memory;
    note('r');
    return OK;
}

static int start(Toy *toy, double time) {
    V(TIME) = time;
    if (IS("global")) V(MEMORY) = simulations++;
    if (IS("static")) V(MEMORY) = count_in_cpp();
    if (IS("crashing") && V(X) > 5) abort();
    if (IS("clearing")) V(U) = 0;
    usleep(V(PAUSE) * 1e6);
    toy->mode = STARTING;
    return OK;
}

static int size_of(unsigned r) { return r == W || r == W_OUT ? 3 : r == A || r == A_OUT ? 4 : 1; }

static double get(Toy *toy, unsigned r, int i) {
    switch (r) {
    case NOW: return V(TIME);
    case DX: return V(U) - V(K) * V(X);
    case DERIVED: return 2 * V(INERTIA);
    case FLAG_OUT: case GEAR_OUT: case MODE_OUT: case LABEL_OUT:
    case W_OUT: case A_OUT: case ORDER_OUT: case LEVEL_OUT: return toy->v[r - 1][i];
    default: return toy->v[r][i];
    }
}

static int set(Toy *toy, unsigned r, int i, double value) {
    bool input = r == U || r == W || r == FLAG || r == GEAR || r == LEVEL;
    if ((r == ORDER) != (toy->mode == CONFIGURING)) return fail(toy, ERROR, "Wrong mode.");
    if (!input && toy->mode > STARTING) return fail(toy, ERROR, "It is too late to set that.");
    if (FMI > 1 && toy->mode == CONTINUOUS && r != U && r != W)
        return fail(toy, ERROR, "A discrete input changes only in an event.");
    if (r != DEAF) toy->v[r][i] = value;
    return OK;
}

#if FMI == 3
#define LENGTH , size_t length
#else
#define LENGTH
#endif
#define EACH for (size_t k = 0; k < n; k++) for (int i = 0; i < size_of(r[k]); i++)
#define ACCESS(kind, type) \
    int F(Get##kind)(Toy *toy, unsigned *r, size_t n, type *values LENGTH) { \
        EACH *values++ = get(toy, r[k], i); \
        return OK; \
    } \
    int F(Set##kind)(Toy *toy, unsigned *r, size_t n, type *values LENGTH) { \
        EACH if (set(toy, r[k], i, *values++)) return ERROR; \
        return OK; \
    }
ACCESS(Boolean, Boolean)

int F(SetString)(Toy *toy, unsigned *r, size_t n, char **values LENGTH) {
    return set(toy, r[0], 0, strlen(values[0]));
}

/* Co-simulation takes the exact step. Gives whether it ended itself, or minus a failure. */
static int step(Toy *toy, double time, double length) {
    if (fabs(time - V(TIME)) > 1e-9) return -fail(toy, ERROR, "The time has jumped.");
    if (IS("fixed") && fabs(remainder(length, 0.1)) > 1e-9) return -fail(toy, ERROR, "Bad step.");
    if (time + length > V(FAIL_AT)) return -fail(toy, V(FAILURE), "The valve is 100% stuck.");
    V(ALARM) = time + length >= V(END_AT);
    if (V(ALARM)) length = V(END_AT) - time;
    if (IS("euler")) V(X) += (V(U) - V(K) * V(X)) * length;
    else V(X) = V(K) ? V(U) / V(K) + (V(X) - V(U) / V(K)) * exp(-V(K) * length)
                     : V(X) + V(U) * length;
    V(TIME) = time + length;
    return V(ALARM);
}

/* Model exchange has a state event where x passes 0.5, and a time event where it ends itself. */
static bool update(Toy *toy) {
    V(ABOVE) = V(X) > 0.5;
    V(EVENTS)++;
    return V(ALARM) = V(TIME) >= V(END_AT);
}

static double next_event(Toy *toy) {
    return IS("stale") || (IS("eager") && V(EVENTS) == 1) ? 0 : V(END_AT);
}

static int derivatives(Toy *toy, double *values) {
    if (V(TIME) > V(FAIL_AT)) return fail(toy, V(FAILURE), "The valve is 100% stuck.");
    return *values = get(toy, DX, 0), OK;
}

static int nominals(Toy *toy, double *values) { return *values = !IS("no nominal"), OK; }
int F(SetTime)(Toy *toy, double time) { return V(TIME) = time, OK; }
int F(SetContinuousStates)(Toy *toy, double *x) { return V(X) = *x, OK; }
int F(GetContinuousStates)(Toy *toy, double *x) { return *x = V(X), OK; }
int F(GetEventIndicators)(Toy *toy, double *z, size_t n) { return *z = V(X) - 0.5, OK; }
int F(EnterEventMode)(Toy *toy) { return toy->mode = EVENT, OK; }
int F(EnterContinuousTimeMode)(Toy *toy) { return toy->mode = CONTINUOUS, OK; }
int F(ExitInitializationMode)(Toy *toy) { return toy->mode = STEPPING, OK; }
int F(CompletedIntegratorStep)(Toy *toy) { return OK; }
int F(Terminate)(Toy *toy) { return toy->mode = OVER, OK; }
int F(Reset)(Toy *toy) { return reset(toy); }
void F(FreeInstance)(Toy *toy) { destroy(toy); }

#if FMI < 3
ACCESS(Real, double)
ACCESS(Integer, int)
typedef struct { Logger log; void *others[3]; } Callbacks;
typedef struct { Boolean flags[5]; double next; } Event;
int F(GetDerivatives)(Toy *toy, double *values) { return derivatives(toy, values); }
int F(DoStep)(Toy *toy, double time, double length) {
    int result = step(toy, time, length);
    return result > 0 ? DISCARD : -result;
}
#endif

#if FMI == 1
void *F(InstantiateModel)(char *name, char *token, Callbacks calls) { return create(token, calls.log); }
void *F(InstantiateSlave)(char *name, char *token, char *place, char *type, double timeout,
                          char visible, char interactive, Callbacks calls) {
    return create(token, calls.log);
}
int F(EventUpdate)(Toy *toy, char intermediate, Event *event) {
    bool ended = update(toy);
    return *event = (Event){{true, false, false, ended, true}, next_event(toy)}, OK;
}
int F(Initialize)(Toy *toy, char controlled, double tolerance, Event *event) {
    return start(toy, V(TIME)), F(EventUpdate)(toy, false, event);
}
int F(InitializeSlave)(Toy *toy, double time) { return start(toy, time); }
int F(GetNominalContinuousStates)(Toy *toy, double *values) { return nominals(toy, values); }
int F(TerminateSlave)(Toy *toy) { return OK; }
int F(ResetSlave)(Toy *toy) { return reset(toy); }
void F(FreeSlaveInstance)(Toy *toy) { destroy(toy); }
void F(FreeModelInstance)(Toy *toy) { destroy(toy); }
#else
int F(GetNominalsOfContinuousStates)(Toy *toy, double *values) { return nominals(toy, values); }
#endif

#if FMI == 2
void *F(Instantiate)(char *name, int interface, char *token, char *place, Callbacks *calls) {
    return create(token, calls->log);
}
int F(SetupExperiment)(Toy *toy, int controlled, double tolerance, double time) {
    return V(TIME) = time, OK;
}
int F(EnterInitializationMode)(Toy *toy) { return start(toy, V(TIME)); }
int F(NewDiscreteStates)(Toy *toy, Event *event) {
    bool ended = update(toy);
    return *event = (Event){{false, ended, false, false, true}, next_event(toy)}, OK;
}
int F(GetBooleanStatus)(Toy *toy, int kind, int *ended) { return *ended = V(ALARM), OK; }
int F(GetRealStatus)(Toy *toy, int kind, double *time) { return *time = V(TIME), OK; }
#endif

#if FMI == 3
ACCESS(Float64, double)
ACCESS(Int32, int)
ACCESS(Int64, long long)
ACCESS(UInt8, unsigned char)
void *F(InstantiateModelExchange)(char *name, char *token, char *place, bool visible, bool logging,
                                  void *environment, Logger log) {
    return create(token, log);
}
void *F(InstantiateCoSimulation)(char *name, char *token, char *place, bool visible, bool logging,
                                 bool events, bool early, void *needed, size_t count,
                                 void *environment, Logger log) {
    return create(token, log);
}
int F(EnterConfigurationMode)(Toy *toy) { return toy->mode = CONFIGURING, OK; }
int F(ExitConfigurationMode)(Toy *toy) { return toy->mode = CREATED, OK; }
int F(EnterInitializationMode)(Toy *toy, bool controlled, double tolerance, double time) {
    return start(toy, time);
}
int F(GetContinuousStateDerivatives)(Toy *toy, double *values) { return derivatives(toy, values); }
int F(UpdateDiscreteStates)(Toy *toy, bool *again, bool *ended, bool *new_nominals,
                            bool *new_states, bool *timed, double *next) {
    return *again = false, *ended = update(toy), *timed = true, *next = next_event(toy), OK;
}
int F(DoStep)(Toy *toy, double time, double length, bool final, bool *event, bool *ended,
              bool *early, double *reached) {
    int result = step(toy, time, length);
    return *ended = result > 0, *reached = V(TIME), result < 0 ? -result : OK;
}
#endif

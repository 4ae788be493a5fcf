/* Where derivatives are nonzero.
 *
 * Each defined variable keeps a sparse gradient, which is computed once for a Jacobian. Keeping all
 * of them in terms of the variables takes quadratic memory on a running sum, and keeping all in
 * terms of their direct operands takes quadratic time on a recurrence that many rows use. So a
 * defined variable is "expanded", taking over the gradients of the defined variables that it uses,
 * only when that costs a few times its own length. A row then applies the chain rule to the
 * defined variables that it still reaches, latest first. */
#include "operators.h"
#include "reader.h"

enum {
    /* Gradient entries that expansion may add for each node of a defined variable. */
    EXPANSION_ALLOWANCE = 16,
    /* Entries of all the rows' lists for each byte of the file. A file that lists its rows'
     * variables, as the format demands, stays far below this. */
    ENTRIES_PER_BYTE = 8
};

typedef struct {
    int32_t *items;
    int64_t count, capacity;
} vector;

/* A set of sources, which is emptied by taking a new stamp. */
typedef struct {
    int32_t *members, *stamp_of;
    int32_t count, stamp;
} source_set;

static bool append(vector *list, const int32_t *items, int64_t count) {
    int32_t *room = ps_nl_grow(list->items, &list->capacity, list->count + count, sizeof *room);
    if (!room)
        return false;
    list->items = room;
    for (int64_t i = 0; i < count; i++)
        room[list->count++] = items[i];
    return true;
}

static void clear(source_set *set) {
    set->count = 0;
    set->stamp++;
}

static void insert(source_set *set, int32_t source) {
    if (set->stamp_of[source] != set->stamp) {
        set->stamp_of[source] = set->stamp;
        set->members[set->count++] = source;
    }
}

static void insert_gradient(source_set *set, const ps_nl_program *program, int32_t defined) {
    const ps_nl_lists *lists = &program->gradient_sources;
    for (int64_t k = lists->start[defined]; k < lists->start[defined + 1]; k++)
        insert(set, lists->items[k]);
}

static bool is_cheap_to_expand(const ps_nl_model *model, ps_nl_expression expression) {
    const ps_nl_node *nodes = model->program->nodes + expression.start;
    const int64_t *start = model->program->gradient_sources.start;
    int64_t cost = 0;
    for (int32_t i = 0; i < expression.length; i++) {
        if (nodes[i].operation == OP_SOURCE && nodes[i].source >= model->variable_count) {
            int32_t defined = nodes[i].source - model->variable_count;
            cost += start[defined + 1] - start[defined];
        }
    }
    return cost <= (int64_t)EXPANSION_ALLOWANCE * expression.length;
}

static void collect(source_set *set, const ps_nl_model *model, ps_nl_expression expression,
                    bool expand) {
    const ps_nl_node *nodes = model->program->nodes + expression.start;
    clear(set);
    for (int32_t i = 0; i < expression.length; i++) {
        if (nodes[i].operation != OP_SOURCE)
            continue;
        if (expand && nodes[i].source >= model->variable_count)
            insert_gradient(set, model->program, nodes[i].source - model->variable_count);
        else
            insert(set, nodes[i].source);
    }
}

static bool find_gradients(ps_nl_reader *reader, source_set *set) {
    ps_nl_program *program = reader->model->program;
    vector sources = {0};
    for (int32_t i = 0; i < program->defined_count; i++) {
        program->is_expanded[i] = is_cheap_to_expand(reader->model, program->defined[i]);
        collect(set, reader->model, program->defined[i], program->is_expanded[i]);
        if (!append(&sources, set->members, set->count))
            return ps_nl_out_of_memory(reader);
        program->gradient_sources.items = sources.items;
        program->gradient_sources.start[i + 1] = sources.count;
    }
    return true;
}

static int compare_sources(const void *a, const void *b) {
    return (*(const int32_t *)a > *(const int32_t *)b) -
           (*(const int32_t *)a < *(const int32_t *)b);
}

/* Leaves in `set`, in order, every source under a row, and returns how many are variables. */
static int32_t collect_row(source_set *set, const ps_nl_reader *reader, int32_t row) {
    const ps_nl_model *model = reader->model;
    ps_nl_span span = reader->row_terms[row];
    int32_t variables = 0;
    collect(set, model, model->program->rows[row], false);
    for (int64_t k = 0; k < span.count; k++)
        insert(set, reader->terms[span.start + k].column);
    for (int32_t i = 0; i < set->count; i++) {
        if (set->members[i] < model->variable_count)
            variables++;
        else
            insert_gradient(set, model->program, set->members[i] - model->variable_count);
    }
    qsort(set->members, (size_t)set->count, sizeof *set->members, compare_sources);
    return variables;
}

static bool find_pattern(ps_nl_reader *reader, source_set *set) {
    ps_nl_model *model = reader->model;
    ps_nl_lists *lists = &model->program->reached;
    int64_t most = ENTRIES_PER_BYTE * (int64_t)(reader->scanner.end - reader->scanner.first);
    vector columns = {0}, reached = {0};
    for (int32_t row = 0; row < model->row_count; row++) {
        int32_t variables = collect_row(set, reader, row);
        bool fine = append(&columns, set->members, variables);
        for (int32_t i = set->count - 1; fine && i >= variables; i--)
            fine = append(&reached, &set->members[i], 1);
        model->column = columns.items;
        model->row_start[row + 1] = columns.count;
        lists->items = reached.items;
        lists->start[row + 1] = reached.count;
        if (!fine)
            return ps_nl_out_of_memory(reader);
        if (columns.count + reached.count > most)
            return ps_nl_fail(&reader->scanner, PS_NL_CORRUPT,
                              "the constraints use far more variables than their J segments list");
    }
    return true;
}

static bool place_coefficients(ps_nl_reader *reader, int32_t *offset_of) {
    ps_nl_model *model = reader->model;
    if (!PS_NL_ALLOCATE(model->coefficient, model->row_start[model->row_count]))
        return ps_nl_out_of_memory(reader);
    for (int32_t row = 0; row < model->row_count; row++) {
        int64_t start = model->row_start[row];
        for (int64_t k = start; k < model->row_start[row + 1]; k++)
            offset_of[model->column[k]] = (int32_t)(k - start);
        const ps_nl_term *terms = reader->terms + reader->row_terms[row].start;
        for (int64_t k = 0; k < reader->row_terms[row].count; k++)
            model->coefficient[start + offset_of[terms[k].column]] += terms[k].coefficient;
    }
    return true;
}

bool ps_nl_find_structure(ps_nl_reader *reader) {
    ps_nl_model *model = reader->model;
    ps_nl_program *program = model->program;
    int32_t sources = model->variable_count + program->defined_count;
    source_set set = {0};
    bool fine = (PS_NL_ALLOCATE(set.members, sources) && PS_NL_ALLOCATE(set.stamp_of, sources) &&
                 PS_NL_ALLOCATE(program->is_expanded, program->defined_count) &&
                 PS_NL_ALLOCATE(program->gradient_sources.start, program->defined_count) &&
                 PS_NL_ALLOCATE(program->reached.start, model->row_count) &&
                 PS_NL_ALLOCATE(model->row_start, model->row_count)) ||
                ps_nl_out_of_memory(reader);
    fine = fine && find_gradients(reader, &set) && find_pattern(reader, &set) &&
           place_coefficients(reader, set.members);
    free(set.members);
    free(set.stamp_of);
    return fine;
}

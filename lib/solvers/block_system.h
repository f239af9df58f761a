// Solves N x = t for a positive definite N that is made of blocks, most of which are zero.
//
// The blocks of unknowns are eliminated in their order. Going back then gives x, and those blocks of the
// covariance N^-1 at which the eliminated N is not zero.
#pragma once

#include "matrices.h"
#include <map>

namespace irsofdma::solvers {

class BlockSystem {
public:
    // Adds a block of unknowns, and returns its number.
    index_t add(index_t size)
    {
        nodes_.push_back({ Matrix(size, size), Matrix(size, 1), Matrix(size, 1), {} });
        return nodes_.size() - 1;
    }

    // Block (i, j) of N for i >= j, of which on the diagonal only the lower triangle counts. After `solve` it
    // is the same block of the covariance.
    Matrix& block(index_t i, index_t j)
    {
        if (i == j)
            return nodes_[i].own;
        return nodes_[j].later.try_emplace(i, nodes_[i].own.rows, nodes_[j].own.rows).first->second.block;
    }
    Matrix& target(index_t i) { return nodes_[i].target; }
    const Matrix& solution(index_t i) const { return nodes_[i].solution; }

    // Calls visit(i, j, block) for each block with i >= j that is not zero.
    template <class Visit>
    void each_block(const Visit& visit)
    {
        for (size_t j = 0; j < nodes_.size(); ++j) {
            visit(j, j, nodes_[j].own);
            for (auto& [i, edge] : nodes_[j].later)
                visit(i, j, edge.block);
        }
    }

    void clear()
    {
        each_block([](index_t, index_t, Matrix& block) { block.clear(); });
        for (Node& node : nodes_)
            node.target.clear();
    }

    void solve()
    {
        for (Node& node : nodes_)
            eliminate(node);
        for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node)
            substitute(*node);
    }

private:
    struct Edge {
        Edge(index_t rows, index_t columns) : block(rows, columns), pull(rows, columns) {}
        Matrix block, pull; // N_ij, and N_ij N_jj^-1
    };
    struct Node {
        Matrix own, target, solution;
        std::map<index_t, Edge> later;
    };
    std::vector<Node> nodes_;

    // Leaves the later blocks with the Schur complement of this one.
    void eliminate(Node& node)
    {
        invert(node.own);
        node.solution.clear();
        add_product(node.solution, 1, node.own, node.target);
        for (auto& [i, edge] : node.later) {
            edge.pull.clear();
            add_product(edge.pull, 1, edge.block, node.own);
            add_product(target(i), -1, edge.pull, node.target);
            for (auto& [j, other] : node.later)
                if (j <= i)
                    add_product(block(i, j), -1, edge.pull, Adjoint{ other.block }, i == j ? Part::lower : Part::all);
        }
    }

    // The later blocks are solved. Their values move this one, and their errors add to its own.
    void substitute(Node& node)
    {
        for (auto& [i, edge] : node.later) {
            add_product(node.solution, -1, Adjoint{ edge.pull }, solution(i));
            edge.block.clear();
            for (auto& [j, other] : node.later) {
                if (j <= i)
                    add_product(edge.block, -1, block(i, j), other.pull);
                else
                    add_product(edge.block, -1, Adjoint{ block(j, i) }, other.pull);
            }
            add_product(node.own, -1, Adjoint{ edge.pull }, edge.block);
        }
    }
};

} // namespace irsofdma::solvers
